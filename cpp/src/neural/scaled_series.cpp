#include "neural/scaled_series.hpp"

#include <algorithm>
#include <cmath>

#include "waycast/error.hpp"

namespace waycast {
namespace {

double root_mean_square(Series values) {
  double squares = 0;
  double count = 0;
  for (const double value : values) {
    if (std::isnan(value)) continue;
    squares += value * value;
    ++count;
  }
  return std::sqrt(squares / count);
}

SourceScale choose_scale(Series remainder, double first_level, const NetworkOptions& options) {
  SourceScale chosen{first_level, 0, root_mean_square(remainder)};
  if (options.range_scaling) {
    double least = remainder[0];
    double most = least;
    for (const double value : remainder) {
      least = value < least ? value : least;
      most = value > most ? value : most;
    }
    // A logistic output never reaches 0 or 1, so its targets stay within 0.1 and 0.9.
    chosen.scale = (most - least) / (options.logistic ? 0.8 : 2);
    chosen.centre = least + chosen.scale * (options.logistic ? -0.1 : 1);
  }
  // An exact baseline leaves only rounding, which must not be blown up into a signal.
  const double rounding = std::max(1e-12 * std::abs(first_level), 1e-150);
  if (!(chosen.scale > rounding)) {
    chosen.scale = rounding;
    chosen.centre = options.logistic && options.range_scaling ? -rounding / 2 : 0;
  }
  return chosen;
}

std::vector<float> scaled(Series remainder, const SourceScale& by) {
  std::vector<float> out(remainder.size());
  std::ranges::transform(remainder, out.begin(), [&](double value) {
    return static_cast<float>((value - by.centre) / by.scale);
  });
  return out;
}

// A gap fades from the value before it at the rate of the first autocorrelation, much as the
// network's own forecasts will fill it later.
void fill_gaps(std::vector<double>& remainder) {
  double products = 0;
  double squares = 0;
  for (std::size_t t = 1; t < remainder.size(); ++t) {
    const double product = remainder[t] * remainder[t - 1];
    if (std::isnan(product)) continue;
    products += product;
    squares += (remainder[t] * remainder[t] + remainder[t - 1] * remainder[t - 1]) / 2;
  }
  const double fading = squares > 0 ? products / squares : 0;
  for (std::size_t t = 1; t < remainder.size(); ++t) {
    if (std::isnan(remainder[t])) remainder[t] = fading * remainder[t - 1];
  }
}

}  // namespace

ScaledSeries::ScaledSeries(Series y, MatrixView x, const NetworkOptions& options) {
  require(x.columns == 0 || x.rows == y.size(), "the covariates need a row for each observation");
  auto [fitted_baseline, first_level, remainder] =
      fit_baseline(y, options.season_length, options.detrend);
  baseline = std::move(fitted_baseline);
  scales.push_back(choose_scale(remainder, first_level, options));
  targets = scaled(remainder, scales[0]);
  const double size = root_mean_square(remainder) / scales[0].scale;
  if (size > 1e-3) deviation = size;
  fill_gaps(remainder);
  sources.push_back(scaled(remainder, scales[0]));

  // Covariates lose their level by the same filter, as regressors are differenced with a series.
  for (std::size_t column = 0; column < x.columns; ++column) {
    const std::size_t span = baseline.alpha > 0
                                 ? std::min(static_cast<std::size_t>(1 / baseline.alpha), x.rows)
                                 : x.rows;
    double start = 0;
    for (std::size_t t = 0; t < span; ++t) start += x.row(t)[column] / static_cast<double>(span);
    double level = start;
    for (std::size_t t = 0; t < x.rows; ++t) {
      remainder[t] = x.row(t)[column] - level;
      require(std::isfinite(remainder[t]), "a covariate is not finite");
      level += baseline.alpha * remainder[t];
    }
    scales.push_back(choose_scale(remainder, start, options));
    sources.push_back(scaled(remainder, scales.back()));
  }
}

}  // namespace waycast
