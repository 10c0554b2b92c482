#include "waycast/seasonality.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/series.hpp"
#include "smoothing/places.hpp"
#include "waycast/error.hpp"
#include "waycast/parallel.hpp"

namespace waycast {
namespace {

constexpr std::size_t kSeasonalWindow = 11;

std::size_t odd_ceiling(double value) { return static_cast<std::size_t>(std::ceil(value)) | 1U; }

std::vector<double> moving_average(Series values, std::size_t window) {
  std::vector<double> out(values.size() - window + 1);
  double total = 0;
  for (std::size_t t = 0; t < values.size(); ++t) {
    total += values[t];
    if (t + 1 < window) continue;
    out[t + 1 - window] = total / static_cast<double>(window);
    total -= values[t + 1 - window];
  }
  return out;
}

// A tricube-weighted mean, or line, through the `window` points nearest to `at`.
double local_fit(Series values, std::size_t window, double at, bool linear) {
  const auto n = static_cast<double>(values.size());
  const double count = std::min(static_cast<double>(window), n);
  const double first = std::clamp(at - std::floor(static_cast<double>(window) / 2), 0.0, n - count);
  const double shortfall = std::floor((static_cast<double>(window) - count) / 2);
  const double per_reach = 1 / (std::max(at - first, first + count - 1 - at) + shortfall);
  double weights = 0;
  double offsets = 0;
  double squares = 0;
  double level = 0;
  double products = 0;
  double offset = first - at;
  for (const double value :
       values.subspan(static_cast<std::size_t>(first), static_cast<std::size_t>(count))) {
    const double distance = std::abs(offset) * per_reach;
    const double root = 1 - distance * distance * distance;
    const double weight = root * root * root;
    weights += weight;
    offsets += weight * offset;
    squares += weight * offset * offset;
    level += weight * value;
    products += weight * offset * value;
    ++offset;
  }
  const double spread = weights * squares - offsets * offsets;
  if (!linear || spread < 1e-9) return level / weights;
  return (squares * level - offsets * products) / spread;
}

// Fits at every tenth of a window, with straight lines between, which keeps the cost linear.
std::vector<double> loess(Series values, std::size_t window, bool linear) {
  std::vector<double> out(values.size(), kMissing);
  for (std::size_t t = 0; t + 1 < values.size(); t += (window + 9) / 10) {
    out[t] = local_fit(values, window, static_cast<double>(t), linear);
  }
  out.back() = local_fit(values, window, static_cast<double>(values.size() - 1), linear);
  return interpolated(out);
}

// Each place in the season smoothed across the years, and extended by a season at both ends.
std::vector<double> smooth_cycles(Series detrended, std::size_t m) {
  std::vector<double> out(detrended.size() + 2 * m);
  std::vector<double> cycle;
  for (std::size_t place = 0; place < m; ++place) {
    cycle.clear();
    for (std::size_t t = place; t < detrended.size(); t += m) cycle.push_back(detrended[t]);
    const auto smooth = loess(cycle, kSeasonalWindow, false);
    for (std::size_t i = 0; i < cycle.size(); ++i) out[place + (i + 1) * m] = smooth[i];
    out[place] = local_fit(cycle, kSeasonalWindow, -1, false);
    out[place + (cycle.size() + 1) * m] =
        local_fit(cycle, kSeasonalWindow, static_cast<double>(cycle.size()), false);
  }
  return out;
}

double centre(std::vector<double>& values) {
  const double mean =
      std::reduce(values.begin(), values.end()) / static_cast<double>(values.size());
  for (double& value : values) value -= mean;
  return std::inner_product(values.begin(), values.end(), values.begin(), 0.0);
}

}  // namespace

double seasonal_strength(Series y, std::size_t season_length) {
  const std::size_t m = season_length;
  if (seasons_observed(y, m) <= 2) return 0;
  auto series = interpolated(y);
  const double total = centre(series);
  const std::size_t trend_window =
      odd_ceiling(1.5 * static_cast<double>(m) / (1 - 1.5 / kSeasonalWindow));
  auto detrended = series;
  auto remainder = series;
  for (int round = 0; round < 2; ++round) {
    check_interrupt();
    const auto cycles = smooth_cycles(detrended, m);
    const auto drift =
        loess(moving_average(moving_average(moving_average(cycles, m), m), 3), m | 1U, true);
    for (std::size_t t = 0; t < y.size(); ++t) remainder[t] = series[t] - cycles[t + m] + drift[t];
    const auto trend = loess(remainder, trend_window, true);
    for (std::size_t t = 0; t < y.size(); ++t) {
      detrended[t] = series[t] - trend[t];
      remainder[t] -= trend[t];
    }
  }
  const double unexplained = centre(remainder);
  const double around_trend = centre(detrended);
  // Around an exact line nothing is left but rounding.
  if (!(around_trend > 1e-20 * total)) return 0;
  return std::max(0.0, 1 - unexplained / around_trend);
}

double kpss_statistic(Series y) {
  std::vector<double> errors;
  std::ranges::copy_if(y, std::back_inserter(errors), [](double v) { return !std::isnan(v); });
  const auto n = static_cast<double>(errors.size());
  double long_run = errors.empty() ? 0 : centre(errors);
  if (!(long_run > 0)) return 0;
  const auto lags = static_cast<std::ptrdiff_t>(3 * std::sqrt(n) / 13);
  for (std::ptrdiff_t lag = 1; lag <= lags; ++lag) {
    const double weight = 1 - static_cast<double>(lag) / static_cast<double>(lags + 1);
    long_run +=
        2 * weight * std::transform_reduce(errors.begin() + lag, errors.end(), errors.begin(), 0.0);
  }
  std::partial_sum(errors.begin(), errors.end(), errors.begin());
  return std::inner_product(errors.begin(), errors.end(), errors.begin(), 0.0) / (n * long_run);
}

double differenced_kpss(Series y, std::size_t season_length, std::size_t differences) {
  std::vector<double> left;
  double largest = 0;
  for (std::size_t t = season_length; t < y.size(); ++t) {
    const double change = season_length > 0 ? y[t] - y[t - season_length] : y[t];
    if (std::isnan(change)) continue;
    left.push_back(change);
    largest = std::max(largest, std::abs(y[t]));
  }
  if (left.size() < 4 + differences) return 0;
  for (std::size_t round = 0; round < differences; ++round) {
    std::adjacent_difference(left.begin(), left.end(), left.begin());
    left.erase(left.begin());
  }
  const auto [least, most] = std::ranges::minmax(left);
  return most - least > 1e-13 * largest ? kpss_statistic(left) : 0;
}

std::vector<double> seasonal_indices(Series y, std::size_t season_length, bool multiplicative) {
  const std::size_t m = season_length;
  require(m >= 1 && m <= y.size() / 2, "the series is too short: a season needs two full periods");
  auto trend = moving_average(interpolated(y), m);
  if (m % 2 == 0) trend = moving_average(trend, 2);
  std::vector<double> indices(m);
  std::vector<double> counts(m);
  for (std::size_t i = 0; i < trend.size(); ++i) {
    const std::size_t t = i + m / 2;
    if (std::isnan(y[t])) continue;
    indices[t % m] += multiplicative ? y[t] / trend[i] : y[t] - trend[i];
    ++counts[t % m];
  }
  const double neutral = multiplicative ? 1 : 0;
  for (std::size_t place = 0; place < m; ++place) {
    indices[place] = counts[place] > 0 ? indices[place] / counts[place] : neutral;
  }
  const auto places = observed_places(y, m);
  double mean = 0;
  for (const std::size_t place : places) mean += indices[place];
  mean /= static_cast<double>(places.size());
  for (const std::size_t place : places) {
    indices[place] = multiplicative ? indices[place] / mean : indices[place] - mean;
  }
  return indices;
}

}  // namespace waycast
