#pragma once

#include <algorithm>
#include <vector>

#include "waycast/profile.hpp"

namespace waycast {

/// How the inner model's forecasts are adjusted at each position of the cycle. That model knows
/// no clock, yet a delay lasts in the rush hour and is noise at night.
struct ProfileCalibration {
  /// The share by which its departure from the level grows.
  std::vector<double> boost;
  /// The relative size of its errors one step ahead, and far ahead.
  std::vector<double> near_spread, far_spread;
};

ProfileCalibration calibrate(const Pattern& pattern, Series rest, Series fitted);

/// The part of a forecast that `boost` acts on: limited, so a lasting shift gains no false pattern.
inline double departure(double forecast, double level, double noise) {
  return std::clamp(forecast - level, -10 * noise, 10 * noise);
}

}  // namespace waycast
