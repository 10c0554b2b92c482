#pragma once

#include <cmath>
#include <memory>
#include <vector>

#include "waycast/forecaster.hpp"
#include "waycast/rolling.hpp"

namespace waycast {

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
