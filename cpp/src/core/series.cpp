#include "core/series.hpp"

#include <algorithm>
#include <cmath>

#include "waycast/error.hpp"

namespace waycast {

std::size_t count_observed(Series y) {
  return static_cast<std::size_t>(
      std::ranges::count_if(y, [](double value) { return !std::isnan(value); }));
}

Extent extent_of(Series y) {
  Extent extent{HUGE_VAL, -HUGE_VAL};
  for (const double value : y) extent = {std::min(extent.low, value), std::max(extent.high, value)};
  return extent;
}

Spread spread_of(Series values) {
  Spread spread;
  double count = 0;
  for (const double value : values) {
    if (std::isnan(value)) continue;
    const double shift = value - spread.mean;
    spread.mean += shift / ++count;
    spread.variance += (shift * (value - spread.mean) - spread.variance) / count;
  }
  return spread;
}

void require_fittable(Series y) {
  require(!y.empty() && !std::isnan(y[0]), "the series must start with an observed value");
  require(std::ranges::none_of(y, [](double value) { return std::isinf(value); }),
          "an observation is infinite; use NaN for a missing value");
}

std::vector<double> interpolated(Series y) {
  std::vector<double> filled(y.begin(), y.end());
  std::size_t gap = 0;  // where the present run of missing values starts
  for (std::size_t t = 0; t < y.size(); ++t) {
    if (std::isnan(y[t])) continue;
    for (std::size_t i = gap; i < t; ++i) {
      const double share = static_cast<double>(t - i) / static_cast<double>(t - gap + 1);
      filled[i] = gap == 0 ? y[t] : y[t] + share * (y[gap - 1] - y[t]);
    }
    gap = t + 1;
  }
  for (std::size_t i = gap; gap > 0 && i < y.size(); ++i) filled[i] = y[gap - 1];
  return filled;
}

double quantile_of(std::span<double> values, double probability) {
  if (values.empty()) return kMissing;
  const double place = probability * static_cast<double>(values.size() - 1);
  const auto below = values.begin() + static_cast<std::ptrdiff_t>(place);
  std::nth_element(values.begin(), below, values.end());
  const double share = place - std::floor(place);
  return share > 0 ? std::lerp(*below, *std::min_element(below + 1, values.end()), share) : *below;
}

Line fit_line(Series y) {
  double count = 0;
  double mean_time = 0;
  double mean = 0;
  for (std::size_t t = 0; t < y.size(); ++t) {
    if (std::isnan(y[t])) continue;
    ++count;
    mean_time += static_cast<double>(t);
    mean += y[t];
  }
  mean_time /= count;
  mean /= count;
  double products = 0;
  double squares = 0;
  for (std::size_t t = 0; t < y.size(); ++t) {
    if (std::isnan(y[t])) continue;
    const double time = static_cast<double>(t) - mean_time;
    products += time * (y[t] - mean);
    squares += time * time;
  }
  const double slope = squares > 0 ? products / squares : 0;
  return {mean - slope * mean_time, slope};
}

}  // namespace waycast
