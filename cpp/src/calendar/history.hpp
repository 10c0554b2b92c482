#pragma once

#include <vector>

#include "calendar/clock.hpp"

namespace waycast::calendar {

/// Where each step of a sample falls.
struct History {
  struct Place {
    /// Counted from the first period.
    std::uint32_t period;
    std::uint32_t slot;
  };
  std::vector<Place> places;
  std::vector<Occasion> occasions;

  History(const Clock& clock, std::size_t steps) {
    places.reserve(steps);
    const std::int64_t first = clock.run(0).period;
    while (places.size() < steps) {
      const Run run = clock.run(places.size());
      while (first + static_cast<std::int64_t>(occasions.size()) <= run.period) {
        occasions.push_back(clock.occasion(first + static_cast<std::int64_t>(occasions.size())));
      }
      const auto period = static_cast<std::uint32_t>(occasions.size() - 1);
      const std::size_t end = run.slot + std::min(run.length, steps - places.size());
      for (std::size_t slot = run.slot; slot < end; ++slot)
        places.push_back({period, static_cast<std::uint32_t>(slot)});
    }
  }

  const Occasion& occasion(std::size_t step) const { return occasions[places[step].period]; }
};

}  // namespace waycast::calendar
