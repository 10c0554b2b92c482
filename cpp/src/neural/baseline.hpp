#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "waycast/forecaster.hpp"

namespace waycast {

/// The season and the smoothed level that are taken out of a series, since a bounded network cannot
/// follow a trend. With `alpha` 1 the remainder is a difference; with 0, a deviation from the mean.
struct Baseline {
  double alpha = 0;
  double drift = 0;
  bool factors = false;
  std::vector<double> seasonal{0};

  double adjusted(double y, std::size_t place) const {
    return factors ? y / seasonal[place] : y - seasonal[place];
  }
  double restored(double value, std::size_t place) const {
    return factors ? value * seasonal[place] : value + seasonal[place];
  }
  double stretch(std::size_t place) const { return factors ? seasonal[place] : 1; }
  std::size_t after(std::size_t place) const { return place + 1 < seasonal.size() ? place + 1 : 0; }
  double next_level(double level, double remainder) const {
    return level + drift + alpha * remainder;
  }
};

struct BaselineFit {
  Baseline baseline;
  double first_level = 0;
  /// NaN where the series is.
  std::vector<double> remainder;
};

BaselineFit fit_baseline(Series y, std::size_t season_length, std::optional<bool> detrend);

}  // namespace waycast
