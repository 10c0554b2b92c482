#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

namespace waycast {

/// The places that a search has reached, earliest first.
///
/// Most arrivals wait unsorted in a ring of short time buckets, and join a small heap only when
/// their bucket comes up. The order is exact whatever `usual_gap` is; it affects the speed alone.
class ArrivalQueue {
 public:
  struct Entry {
    double time;
    std::uint32_t place;
    std::uint32_t next_in_bucket = 0;
  };

  /// Arrivals are expected about `usual_gap` after the latest one popped.
  ArrivalQueue(double start, double usual_gap)
      : start_(start), latest_(start), rate_(kBucketsPerGap / std::max(usual_gap, 1e-9)) {}

  void push(double time, std::uint32_t place) {
    if (waiting_ == 0) {
      // With few arrivals, stepping through empty buckets would cost more than it saves.
      if (heap_.size() < kLeastCrowd) return to_heap({time, place});
      next_bucket_ = static_cast<std::uint64_t>(std::min(position(latest_), 1e15)) + 1;
    }
    const double ahead = position(time) - static_cast<double>(next_bucket_);
    if (ahead < 0 || ahead >= kBuckets) return to_heap({time, place});
    std::uint32_t& first = buckets_[(next_bucket_ + static_cast<std::size_t>(ahead)) % kBuckets];
    std::uint32_t slot = free_;
    if (slot == 0) {
      slot = static_cast<std::uint32_t>(pool_.size());
      pool_.emplace_back();
    }
    free_ = pool_[slot].next_in_bucket;
    pool_[slot] = {time, place, first};
    first = slot;
    ++waiting_;
  }

  /// `admit` sees each entry that leaves a bucket, shortly before its turn, and may drop it.
  template <class Admit>
  std::optional<Entry> pop(Admit&& admit) {
    while (waiting_ > 0 &&
           (heap_.empty() || position(heap_.front().time) >= static_cast<double>(next_bucket_))) {
      std::uint32_t& first = buckets_[next_bucket_++ % kBuckets];
      while (first != 0) {
        const Entry entry = pool_[first];
        pool_[first].next_in_bucket = free_;
        free_ = first;
        first = entry.next_in_bucket;
        --waiting_;
        if (admit(entry)) to_heap(entry);
      }
    }
    if (heap_.empty()) return std::nullopt;
    std::ranges::pop_heap(heap_, std::greater{}, &Entry::time);
    const Entry earliest = heap_.back();
    heap_.pop_back();
    latest_ = earliest.time;
    return earliest;
  }

 private:
  static constexpr std::size_t kBuckets = 4096;
  static constexpr double kBucketsPerGap = 512;
  static constexpr std::size_t kLeastCrowd = 32;

  double position(double time) const { return (time - start_) * rate_; }

  void to_heap(const Entry& entry) {
    heap_.push_back(entry);
    std::ranges::push_heap(heap_, std::greater{}, &Entry::time);
  }

  double start_;
  double latest_;
  double rate_;
  std::vector<Entry> heap_;
  // Each bucket, and the free slots, are linked lists in the pool, where slot 0 ends a list.
  std::vector<Entry> pool_{Entry{}};
  std::array<std::uint32_t, kBuckets> buckets_{};
  std::uint32_t free_ = 0;
  std::size_t waiting_ = 0;
  std::uint64_t next_bucket_ = 0;
};

}  // namespace waycast
