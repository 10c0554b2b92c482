#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

namespace waycast {

/// The places that a search has reached, in buckets of time.
///
/// Within a bucket they keep the order in which they came. A few are then visited again with a
/// sooner time, which costs much less than sorting them all would.
class ArrivalQueue {
 public:
  struct Entry {
    double time;
    std::uint32_t place;
  };

  ArrivalQueue(double start, double width) : start_(start), rate_(1 / std::max(width, 1e-9)) {}

  void push(double time, std::uint32_t place) {
    const double ahead = (time - start_) * rate_ - static_cast<double>(turn_);
    if (ahead < kBuckets) {
      ring_[(turn_ + static_cast<std::size_t>(std::max(ahead, 0.0))) % kBuckets].push_back(
          {time, place});
      ++waiting_;
    } else {
      distant_.push_back({time, place});
      std::ranges::push_heap(distant_, std::greater{}, &Entry::time);
    }
  }

  /// Empties the earliest bucket. The entries last until the next call; none means the end.
  std::span<const Entry> take() {
    while (ring_[turn_ % kBuckets].empty()) {
      if (!advance()) return {};
    }
    taken_.clear();
    taken_.swap(ring_[turn_ % kBuckets]);
    waiting_ -= taken_.size();
    return taken_;
  }

  /// No entry, present or to come, is earlier by more than rounding.
  double floor() const { return start_ + static_cast<double>(turn_) / rate_; }

 private:
  static constexpr std::size_t kBuckets = 128;

  bool advance() {
    ++turn_;
    if (waiting_ == 0) {
      if (distant_.empty()) return false;
      start_ = distant_.front().time;
      turn_ = 0;
    }
    while (!distant_.empty() &&
           (distant_.front().time - start_) * rate_ - static_cast<double>(turn_) < kBuckets) {
      std::ranges::pop_heap(distant_, std::greater{}, &Entry::time);
      const Entry entry = distant_.back();
      distant_.pop_back();
      push(entry.time, entry.place);
    }
    return true;
  }

  double start_;
  double rate_;
  std::size_t turn_ = 0;
  std::size_t waiting_ = 0;
  std::array<std::vector<Entry>, kBuckets> ring_;
  std::vector<Entry> taken_;
  // A heap of those beyond the ring.
  std::vector<Entry> distant_;
};

}  // namespace waycast
