#pragma once

#include <cstddef>
#include <vector>

#include "waycast/forecaster.hpp"

namespace waycast {

std::size_t count_observed(Series y);

struct Extent {
  double low;
  double high;
};

/// Of the observed values; `low` is above `high` if there is none.
Extent extent_of(Series y);

struct Spread {
  double mean = 0;
  double variance = 0;
};

/// Of the observed values.
Spread spread_of(Series values);

/// Throws unless `y` starts with an observation and holds no infinity.
void require_fittable(Series y);

/// Gaps bridged by straight lines, and by the nearest value at either end. This looks ahead
/// within `y`: it is for starting values and tests on training data, never for a state.
std::vector<double> interpolated(Series y);

/// Interpolates between the two nearest ranks. It reorders `values`, of which none is NaN.
double quantile_of(std::span<double> values, double probability);

struct Line {
  double intercept = 0;
  double slope = 0;
};

/// Least squares on the observed values, with the first at time 0.
Line fit_line(Series y);

}  // namespace waycast
