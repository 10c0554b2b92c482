#pragma once

#include <vector>

#include "waycast/archive.hpp"
#include "waycast/pooled.hpp"

namespace waycast::pooled {

/// Keeps a series' slots on the local clock. Where that goes forward, slots are passed over; where
/// it goes back, the slot waits for it.
class Clock {
 public:
  explicit Clock(const std::vector<ClockChange>& changes);
  explicit Clock(Reader& reader);
  void save(Writer& writer) const;

  /// The slots from the next step to the one `ahead` after it.
  std::size_t slots(std::size_t ahead) const;
  /// Takes a step, and returns the slots that it moves on.
  std::size_t advance();

 private:
  std::ptrdiff_t lead(std::size_t ahead) const;

  /// Those to come, the soonest last.
  std::vector<ClockChange> changes_;
  std::size_t now_ = 0;
  /// How far the clock is behind the slot.
  std::size_t waiting_ = 0;
};

}  // namespace waycast::pooled
