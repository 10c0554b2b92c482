#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "auto/tails.hpp"
#include "waycast/forecaster.hpp"

namespace waycast {

/// Held-out observations, forecast `h` steps ahead from every `step`th of them.
struct HeldOut {
  Series y;
  MatrixView x;
  std::size_t h = 1;
  std::size_t step = 1;
};

/// Each state's errors: its medians, or else its means, less the outcomes. A row a state, and a
/// column an observed outcome, oldest origin first. The row of a state that fails is NaN.
std::vector<double> held_out_errors(std::span<const Forecaster* const> states, const HeldOut& held,
                                    bool medians);

/// Where the outcomes fell in a state's own distributions, as normal scores.
struct Reached {
  /// What bounds 80% and 95% of their sizes, and the same for each tail alone.
  Reach both = kBounds;
  Reach lower = kBounds;
  Reach upper = kBounds;
  std::size_t outcomes = 0;
};

Reached held_out_reach(const Forecaster& state, const HeldOut& held);

}  // namespace waycast
