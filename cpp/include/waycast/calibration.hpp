#pragma once

#include <cmath>
#include <memory>
#include <vector>

#include "waycast/forecaster.hpp"

namespace waycast {

/// Row i holds the forecasts made before `y[i]`, of it and what follows; NaN past the end.
struct RollingForecasts {
  std::vector<double> means;
  std::vector<double> variances;
};

/// Forecasts `h` steps from each point of `y` in turn, updating a copy of `start` as it goes.
RollingForecasts roll(const Forecaster& start, Series y, MatrixView x, std::size_t h);

/// How to reshape a forecast's distribution. A value `z` standard deviations from the point
/// forecast moves to `scale * sinh(tail * z) / tail` of them.
struct Calibration {
  double scale = 1;
  double tail = 0;
  /// No forecast falls below this, until an observation does.
  double floor = -HUGE_VAL;
  /// Whether quantiles and samples are whole numbers.
  bool whole = false;
};

std::unique_ptr<Forecaster> calibrated(const Forecaster& inner, Calibration calibration);

}  // namespace waycast
