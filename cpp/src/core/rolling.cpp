#include "waycast/rolling.hpp"

#include <algorithm>
#include <cmath>

#include "waycast/error.hpp"
#include "waycast/parallel.hpp"

namespace waycast {
namespace {

constexpr std::size_t kMostForecasts = 1'000'000'000;

void forecast_from(const Forecaster& state, std::size_t reach, const double* x,
                   const RollingOptions& options, RollingForecasts& out) {
  const std::size_t h = options.h;
  const std::size_t rows = options.probabilities.size();
  double* variances = options.variances ? &out.variances[out.origins * h] : nullptr;
  state.predict(reach, x, &out.means[out.origins * h], variances);
  if (rows == 0) return;
  double* quantiles = &out.quantiles[out.origins * rows * h];
  state.quantiles(reach, x, options.probabilities, quantiles);
  // Near the end the rows come out short, and are spread to their places.
  for (std::size_t row = rows; reach < h && row-- > 0;) {
    if (row > 0)
      std::copy_backward(quantiles + row * reach, quantiles + (row + 1) * reach,
                         quantiles + row * h + reach);
    std::fill(quantiles + row * h + reach, quantiles + (row + 1) * h, kMissing);
  }
}

}  // namespace

RollingForecasts roll_origins(const Forecaster& start, Series y, MatrixView x,
                              const RollingOptions& options) {
  const std::size_t h = options.h;
  const std::size_t width = start.covariates();
  require(h >= 1 && options.step >= 1, "the horizon and the step must be at least 1");
  const std::size_t count =
      y.empty() ? 0 : std::min(options.origins, (y.size() - 1) / options.step + 1);
  require(count <= kMostForecasts / h / (2 + options.probabilities.size()),
          "too many forecasts to roll");
  require(std::ranges::all_of(options.probabilities, [](double p) { return p > 0 && p < 1; }),
          "a probability must lie strictly between 0 and 1");
  require(width == 0 || (x.columns == width && x.rows == y.size()),
          "the covariates need a row for each observation and a column for each one fitted");
  RollingForecasts out;
  out.means.assign(count * h, kMissing);
  out.variances.assign(options.variances ? count * h : 0, kMissing);
  out.quantiles.assign(count * h * options.probabilities.size(), kMissing);
  const auto state = start.clone();
  const auto row = [&](std::size_t t) { return width == 0 ? nullptr : x.row(t); };
  try {
    for (std::size_t t = 0; out.origins < count; ++out.origins) {
      check_interrupt();
      for (; t < out.origins * options.step; ++t) {
        require(!std::isinf(y[t]), "an observation is infinite; use NaN for a missing value");
        if (!std::isnan(y[t])) state->check(y[t]);
        state->push(y[t], row(t));
      }
      forecast_from(*state, std::min(h, y.size() - t), row(t), options, out);
    }
  } catch (const Error& error) {
    out.failure = error.what();
  }
  return out;
}

RollingForecasts roll(const Forecaster& start, Series y, MatrixView x, std::size_t h) {
  RollingOptions options;
  options.h = h;
  auto out = roll_origins(start, y, x, options);
  if (!out.failure.empty()) throw Error(out.failure);
  return out;
}

}  // namespace waycast
