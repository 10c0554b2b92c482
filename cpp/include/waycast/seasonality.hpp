#pragma once

#include <cstddef>
#include <vector>

#include "waycast/forecaster.hpp"

namespace waycast {

/// The share of the detrended variance that an STL seasonal component explains, from 0 to 1.
/// It is 0 with two seasons of data or fewer. Gaps are interpolated.
double seasonal_strength(Series y, std::size_t season_length);

/// The KPSS statistic for level stationarity, with `trunc(3 sqrt(n) / 13)` lags, of the observed
/// values. It is 0 for a constant series.
double kpss_statistic(Series y);

/// The same after a difference at `season_length` (none if that is 0) and then `differences` plain
/// ones, which reach across gaps. It is 0 if under four values, or only rounding, are left.
double differenced_kpss(Series y, std::size_t season_length, std::size_t differences);

/// The classical decomposition's seasonal terms, the first for `y[0]`. They average to 1 if
/// multiplicative, else to 0, which a place that is never observed gets. Needs two seasons of data.
std::vector<double> seasonal_indices(Series y, std::size_t season_length, bool multiplicative);

}  // namespace waycast
