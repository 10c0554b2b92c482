#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <vector>

#include "waycast/forecaster.hpp"

namespace waycast {

/// How a departure from a forecast is measured: as a log ratio, or as a difference.
struct Gauge {
  /// If positive, departures are log ratios, and smaller values count as this.
  double least = 0;

  double read(double y) const { return least > 0 ? std::log(std::max(y, least)) : y; }
  double moved(double y, double departure) const {
    return least > 0 ? y * std::exp(departure) : y + departure;
  }
};

/// What the latest observations leave open: with `chance`, the level is off by `size`.
struct Doubt {
  double size = 0;
  double chance = 0;
  /// The departure of the last observation if it was wild, and whether it was set aside.
  double last = 0;
  bool aside = false;

  static constexpr double kFresh = 0.15;
  static constexpr double kFading = 0.8;
  static Doubt of_outlier(double departure) { return {departure, kFresh, departure, true}; }
  static Doubt of_shift(double departure) { return {-departure, kFresh, departure, false}; }
  /// After an ordinary observation, which refutes an outlier and supports a shift.
  Doubt calmed() const { return {size, aside ? 0 : chance * kFading}; }
};

struct ShockOptions {
  std::size_t season = 1;
  /// A jump is wild at this many robust standard deviations of the series' jumps.
  double threshold = 5;
  /// Whether the series holds low counts, whose level is never taken to shift.
  bool counts = false;
  /// Whether its own leaps may be a pattern that has yet to repeat. They are then no shifts, and
  /// only gross ones are outliers.
  bool patterned = false;
};

struct Shocks {
  Gauge gauge;
  /// The least departure that is wild; infinite if the series is too short to say.
  double limit = HUGE_VAL;
  /// Whether a lasting departure moves the level, or is left to the model.
  bool shifts = false;
  /// Whether forecasts start from such a departure instead, for as long as the model lags behind.
  bool follows = false;
  Doubt doubt;
  /// The series without its outliers, and with the past brought to the latest level.
  std::vector<double> steady;
  /// At each time, how far the level lay from the latest. Empty if it never shifted.
  std::vector<double> levels;
  std::vector<std::size_t> outliers;
  std::vector<double> expected;
  std::vector<std::size_t> shifted_at;
};

/// Finds outliers and lasting shifts in `y`, whose covariates explain `explained` (or nothing).
Shocks find_shocks(Series y, Series explained, const ShockOptions& options);

/// For a model that resists outliers by itself: only what lies far beyond its usual errors.
Shocks gross_shocks(Series y, Series fitted);

/// Holds a wild reading back from `inner` until the next one confirms or refutes it, and widens
/// the intervals meanwhile. `inner` was fitted to `shocks.steady`, with the forecasts `fitted`.
std::unique_ptr<Forecaster> guarded(const Forecaster& inner, const Shocks& shocks, Series fitted);

}  // namespace waycast
