#pragma once

#ifndef _WIN32
#include <pthread.h>
#endif

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstddef>
#include <memory>
#include <mutex>
#include <stdexcept>
#include <string>
#include <unordered_set>
#include <utility>
#include <vector>

#include "waycast/error.hpp"
#include "waycast/forecaster.hpp"
#include "waycast/intake.hpp"

// The state behind the Cython module. It reaches models through virtual methods only, so that
// module links against nothing.

namespace waycast::bindings {

using Refusals = std::vector<std::pair<std::size_t, std::string>>;

/// Running forecasters behind one lock: one for a stream, many for a fleet.
///
/// Nothing that holds the lock ever waits for the GIL, so a caller may hold the GIL or not.
/// Each member takes `width` covariates or none.
class Streams {
 public:
  Streams(const States& states, std::size_t width, const double* latest) : width_(width) {
    adopt(states, latest, 0);
    const std::lock_guard guard(everyone().mutex);
    everyone().all.insert(this);
  }
  ~Streams() {
    const std::lock_guard guard(everyone().mutex);
    everyone().all.erase(this);
  }
  Streams(const Streams&) = delete;
  Streams& operator=(const Streams&) = delete;

  std::size_t size() const { return members_.size(); }
  std::size_t width() const { return width_; }

  /// Moves the first member on, or throws and leaves it as it was.
  void push_one(double y, const double* x) {
    require_covariates(x);
    const std::lock_guard guard(mutex_);
    check(*members_[0].state, y, x);
    advance(0, y, x);
    ++pushed_;
  }

  /// Moves every member on. One that refuses its reading or covariates takes them as missed.
  void push_all(std::size_t count, const double* y, const double* x, Refusals& refusals) {
    require_covariates(x);
    const std::lock_guard guard(mutex_);
    require(count == size(), kResized);
    ++pushed_;
    for (std::size_t index = 0; index < size(); ++index) {
      double value = y[index];
      const double* row = x + index * width_;
      try {
        check(*members_[index].state, value, row);
      } catch (const std::runtime_error& error) {
        refusals.emplace_back(index, error.what());
        value = kMissing;
        row = latest_.data() + index * width_;
      }
      advance(index, value, row);
    }
  }

  void predict_one(std::size_t h, const double* x, double* out) {
    require_covariates(x);
    require(usable(x, h * width_), "a future covariate is missing, infinite or too large");
    const std::lock_guard guard(mutex_);
    members_[0].state->predict(h, x, out, nullptr);
    require(std::all_of(out, out + h, [](double value) { return std::isfinite(value); }),
            "the forecast is not finite: the model is unstable this far ahead, or has seen too "
            "little data; use a shorter horizon or a simpler model");
  }

  /// Fills rows `first` to `last` of the `count` in `out`, with NaN where no forecast can be made.
  void predict_rows(std::size_t count, std::size_t first, std::size_t last, std::size_t h,
                    const double* x, double* out) {
    require_covariates(x);
    const std::lock_guard guard(mutex_);
    require(count == size(), kResized);
    for (std::size_t index = first; index < last; ++index) {
      const Forecaster& state = *members_[index].state;
      const double* rows = x + index * h * width_;
      double* means = out + index * h;
      try {
        require(width_ == 0 || usable(rows, h * state.covariates()), "unusable covariates");
        state.predict(h, rows, means, nullptr);
        std::replace_if(means, means + h, [](double value) { return std::isinf(value); }, kMissing);
      } catch (const std::runtime_error&) {
        std::fill_n(means, h, kMissing);
      }
    }
  }

  /// The steps pushed since the states were last adopted.
  std::size_t pushed() {
    const std::lock_guard guard(mutex_);
    return pushed_;
  }

  /// Members `first` to `last`, their latest covariates, and `pushed()`, all from one moment.
  /// A member that is still shared at its next push is copied first.
  std::size_t share(std::size_t first, std::size_t last, States& out, std::vector<double>& latest) {
    const std::lock_guard guard(mutex_);
    require(first <= last && last <= size(), "there is no such member");
    for (std::size_t index = first; index < last; ++index) {
      members_[index].shared = true;
      out.push_back(members_[index].state);
    }
    latest.assign(latest_.data() + first * width_, latest_.data() + last * width_);
    return pushed_;
  }

  /// Goes on from these states, which may be more or fewer, unless `pushed` is out of date.
  bool adopt(const States& states, const double* latest, std::size_t pushed) {
    std::vector<Slot> slots;
    slots.reserve(states.size());
    for (const auto& state : states) {
      require_width(*state);
      slots.push_back({std::const_pointer_cast<Forecaster>(state), nullptr, true});
    }
    std::vector<double> rows(latest, latest + states.size() * width_);
    const std::lock_guard guard(mutex_);
    if (pushed != pushed_) return false;
    require(recording_ == 0 || slots.size() == size(), kRefitRunning);
    for (std::size_t index = 0; recording_ > 0 && index < size(); ++index) {
      slots[index].backlog.swap(members_[index].backlog);
    }
    members_.swap(slots);
    latest_.swap(rows);
    pushed_ = 0;
    return true;
  }

  void replace(std::size_t index, const Forecaster& original, const double* latest) {
    auto state = copy_of(original);
    const std::lock_guard guard(mutex_);
    require(!member(index).backlog, kRefitRunning);
    members_[index].state.swap(state);
    std::copy_n(latest, width_, latest_.data() + index * width_);
  }

  void require_idle(std::size_t index) {
    const std::lock_guard guard(mutex_);
    require(!member(index).backlog, kRefitRunning);
  }

  /// From now on these members keep their readings, for the models that are being fitted.
  void start_recording(const std::vector<std::size_t>& indices) {
    const std::lock_guard guard(mutex_);
    for (const std::size_t index : indices) require(!member(index).backlog, kRefitRunning);
    for (const std::size_t index : indices) {
      if (!std::exchange(members_[index].backlog, std::make_unique<Backlog>())) ++recording_;
    }
  }

  void stop_recording(const std::vector<std::size_t>& indices) {
    const std::lock_guard guard(mutex_);
    for (const std::size_t index : indices) {
      if (std::exchange(member(index).backlog, nullptr)) --recording_;
    }
  }

  std::vector<double> recorded(std::size_t index) {
    const std::lock_guard guard(mutex_);
    return member(index).backlog ? *members_[index].backlog : Backlog();
  }

  /// Gives a copy of `original` the recorded readings, and puts it in the member's place.
  /// If it refuses one of them, the member stays. Recording goes on until it is stopped.
  void catch_up(std::size_t index, const Forecaster& original) {
    auto state = copy_of(original);
    // Long backlogs are worked off without the lock; the last round ends a chase that cannot be
    // won.
    for (int round = 1;; ++round) {
      Backlog rows;
      std::unique_lock lock(mutex_);
      require(member(index).backlog != nullptr, "no refit is running");
      rows.swap(*members_[index].backlog);
      if (rows.size() > kShortBacklog && round < kMostRounds) lock.unlock();
      for (const double* row = rows.data(); row != rows.data() + rows.size(); row += 1 + width_) {
        check(*state, row[0], row + 1);
        state->push(row[0], row + 1);
      }
      if (lock.owns_lock()) {
        members_[index].state.swap(state);
        return;
      }
    }
  }

  bool recording() {
    const std::lock_guard guard(mutex_);
    return recording_ > 0;
  }

 private:
  static constexpr double kLargestValue = 1e100;  // as in fitting
  static constexpr std::size_t kShortBacklog = 64;
  static constexpr int kMostRounds = 8;
  static constexpr const char* kRefitRunning =
      "a refit is still running; wait for its result, or test `refitting` first";
  static constexpr const char* kResized =
      "another thread added or removed a series during the call";

  // Each reading, then its covariates.
  using Backlog = std::vector<double>;

  struct Slot {
    std::shared_ptr<Forecaster> state;
    std::unique_ptr<Backlog> backlog;
    bool shared;
  };

  // A fork waits for every lock, so the child gets whole states and free locks. Its refits' threads
  // do not exist, so it stops recording for them.
  struct Everyone {
    std::mutex mutex;
    std::unordered_set<Streams*> all;

#ifndef _WIN32  // which has no fork
    Everyone() { pthread_atfork(lock, unlock, unlock_in_child); }
#endif
    static void lock() {
      everyone().mutex.lock();
      for (Streams* one : everyone().all) one->mutex_.lock();
    }
    static void unlock() {
      for (Streams* one : everyone().all) one->mutex_.unlock();
      everyone().mutex.unlock();
    }
    static void unlock_in_child() {
      for (Streams* one : everyone().all) {
        for (Slot& slot : one->members_) {
          if (slot.backlog) slot.backlog.reset();
        }
        one->recording_ = 0;
      }
      unlock();
    }
  };

  static Everyone& everyone() {
    static auto* const instance = new Everyone;  // never freed: streams may outlive statics
    return *instance;
  }

  static bool usable(const double* values, std::size_t count) {
    return std::all_of(values, values + count,
                       [](double value) { return std::abs(value) <= kLargestValue; });
  }

  Slot& member(std::size_t index) {
    require(index < size(), "there is no such member");
    return members_[index];
  }

  void require_width(const Forecaster& state) const {
    require(state.covariates() == 0 || state.covariates() == width_,
            "the model does not take the stream's covariates");
  }

  std::shared_ptr<Forecaster> copy_of(const Forecaster& original) const {
    require_width(original);
    return original.clone();
  }

  void require_covariates(const double* x) const {
    require(width_ == 0 || x != nullptr, "the model was fitted with covariates; pass them");
  }

  void check(const Forecaster& state, double y, const double* x) const {
    for (std::size_t k = 0; k < width_; ++k) {
      require(!(std::abs(x[k]) > kLargestValue),
              "a covariate is infinite or too large; use NaN for a missing value");
    }
    if (std::isnan(y)) return;
    require(std::abs(y) <= kLargestValue,
            "the reading is infinite or larger in size than 1e+100; use NaN for a missed one");
    state.check(y);
  }

  void advance(std::size_t index, double y, const double* x) {
    double* row = latest_.data() + index * width_;
    for (std::size_t k = 0; k < width_; ++k) {
      // Read once: another thread may be writing to the caller's array.
      const double value = x[k];
      if (std::abs(value) <= kLargestValue) row[k] = value;
    }
    Slot& slot = members_[index];
    if (slot.shared) {
      if (slot.state.use_count() > 1) slot.state = slot.state->clone();
      // The last other owner has finished reading.
      std::atomic_thread_fence(std::memory_order_acquire);
      slot.shared = false;
    }
    if (slot.backlog) {
      const std::size_t end = slot.backlog->size();
      slot.backlog->resize(end + 1 + width_, y);
      std::copy_n(row, width_, slot.backlog->data() + end + 1);
    }
    slot.state->push(y, row);
  }

  std::mutex mutex_;
  std::size_t width_;
  std::vector<Slot> members_;
  std::vector<double> latest_;
  std::size_t pushed_ = 0;
  std::size_t recording_ = 0;
};

}  // namespace waycast::bindings
