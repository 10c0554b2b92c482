#pragma once

#include <atomic>
#include <memory>
#include <utility>

namespace waycast {

/// A value that its copies share until one of them changes it. A live feed copies its model at
/// every tick, and most of a large model changes once a day.
template <class T>
class CopyOnWrite {
 public:
  /// Asks for no memory until it is edited.
  CopyOnWrite() : value_(std::shared_ptr<T>(), &blank()) {}
  explicit CopyOnWrite(T value) : value_(std::make_shared<T>(std::move(value))) {}

  const T& operator*() const { return *value_; }
  const T* operator->() const { return value_.get(); }

  T& edit() {
    if (value_.use_count() != 1) value_ = std::make_shared<T>(*value_);
    // The last other owner has finished reading.
    std::atomic_thread_fence(std::memory_order_acquire);
    return *value_;
  }

 private:
  static T& blank() {
    static T value;
    return value;
  }

  std::shared_ptr<T> value_;
};

}  // namespace waycast
