#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace waycast {

/// The places that a search has reached, earliest first: a heap of four branches.
class ArrivalQueue {
 public:
  struct Entry {
    double time;
    std::uint32_t place;
  };

  bool empty() const { return heap_.empty(); }

  void push(Entry entry) {
    heap_.push_back(entry);
    rise(heap_.size() - 1, entry);
  }

  Entry pop() {
    const Entry first = heap_.front();
    const Entry last = heap_.back();
    heap_.pop_back();
    const std::size_t size = heap_.size();
    if (size == 0) return first;
    // The hole sinks to a leaf by arithmetic, since branches on these times cannot be predicted.
    std::size_t hole = 0;
    for (std::size_t child = 1; child < size; child = 4 * hole + 1) {
      std::size_t least = child;
      if (child + 4 <= size) {
        const std::size_t left = earlier(child, child + 1);
        least = earlier(left, earlier(child + 2, child + 3));
      } else {
        while (++child < size) least = earlier(least, child);
      }
      heap_[hole] = heap_[least];
      hole = least;
    }
    rise(hole, last);
    return first;
  }

 private:
  std::size_t earlier(std::size_t one, std::size_t other) const {
    return one + (other - one) * static_cast<std::size_t>(heap_[other].time < heap_[one].time);
  }

  void rise(std::size_t hole, Entry entry) {
    while (hole > 0 && entry.time < heap_[(hole - 1) / 4].time) {
      heap_[hole] = heap_[(hole - 1) / 4];
      hole = (hole - 1) / 4;
    }
    heap_[hole] = entry;
  }

  std::vector<Entry> heap_;
};

}  // namespace waycast
