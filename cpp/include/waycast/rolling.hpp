#pragma once

#include <string>
#include <vector>

#include "waycast/forecaster.hpp"

namespace waycast {

struct RollingOptions {
  std::size_t h = 1;
  /// The observations from one origin to the next.
  std::size_t step = 1;
  /// The most origins; by default one every `step` to the end.
  std::size_t origins = SIZE_MAX;
  bool variances = true;
  std::vector<double> probabilities;
};

/// Row i holds the `h` forecasts made before `y[i * step]`; NaN past the end of `y`.
struct RollingForecasts {
  std::vector<double> means;
  std::vector<double> variances;
  /// For each origin, a row for each probability.
  std::vector<double> quantiles;
  /// The origins reached, and why the next one was not.
  std::size_t origins = 0;
  std::string failure;
};

/// Forecasts from origin after origin, updating a copy of `start` as it goes. It stops where the
/// model refuses a value or cannot forecast.
RollingForecasts roll_origins(const Forecaster& start, Series y, MatrixView x,
                              const RollingOptions& options);

/// The same from each point of `y`, but a failure throws Error.
RollingForecasts roll(const Forecaster& start, Series y, MatrixView x, std::size_t h);

}  // namespace waycast
