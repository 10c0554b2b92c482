#include "waycast/forecaster.hpp"

#include <algorithm>
#include <cmath>

#include "core/buffers.hpp"
#include "waycast/error.hpp"
#include "waycast/parallel.hpp"
#include "waycast/random.hpp"

namespace waycast {

void Forecaster::quantiles(std::size_t h, const double* x, std::span<const double> probabilities,
                           double* out) const {
  Scratch mean(h);
  Scratch variance(h);
  predict(h, x, mean.data(), variance.data());
  for (const double probability : probabilities) {
    const double z = normal_quantile(probability);
    for (std::size_t step = 0; step < h; ++step) {
      *out++ = mean[step] + z * std::sqrt(variance[step]);
    }
  }
}

double Forecaster::draw(const double* x, Random& random) const {
  double mean = 0;
  double variance = 0;
  predict(1, x, &mean, &variance);
  return mean + std::sqrt(variance) * random.normal();
}

void Forecaster::simulate(std::size_t h, const double* x, std::size_t paths, std::uint64_t seed,
                          double* out) const {
  const std::size_t width = covariates();
  for (std::size_t path = 0; path < paths; ++path) {
    check_interrupt();
    Random random(seed, path);
    const auto walker = clone();
    for (std::size_t step = 0; step < h; ++step, ++out) {
      *out = walker->draw(x + step * width, random);
      if (step + 1 < h) walker->push(*out, x + step * width);
    }
  }
}

std::vector<double> replay(Forecaster& forecaster, Series y, MatrixView x) {
  const std::size_t width = forecaster.covariates();
  require(width == 0 || (x.columns == width && x.rows == y.size()),
          "the covariates need a row for each observation and a column for each one fitted");
  std::vector<double> fitted(y.size());
  for (std::size_t t = 0; t < y.size(); ++t) {
    if (t % 256 == 0) check_interrupt();
    require(!std::isinf(y[t]), "an observation is infinite; use NaN for a missing value");
    if (!std::isnan(y[t])) forecaster.check(y[t]);
    const double* row = width == 0 ? nullptr : x.row(t);
    forecaster.predict(1, row, &fitted[t], nullptr);
    forecaster.push(y[t], row);
  }
  return fitted;
}

void simulated_quantiles(const Forecaster& forecaster, std::size_t h, const double* x,
                         std::span<const double> probabilities, std::size_t paths, double* out) {
  require(paths > 0, "quantiles need at least one simulated path");
  std::vector<double> samples(paths * h);
  forecaster.simulate(h, x, paths, 0, samples.data());
  require(std::ranges::none_of(samples, [](double value) { return std::isnan(value); }),
          "a simulated path is not a number: the model is unstable");
  std::vector<double> column(paths);
  for (std::size_t step = 0; step < h; ++step) {
    check_interrupt();
    for (std::size_t path = 0; path < paths; ++path) column[path] = samples[path * h + step];
    for (std::size_t row = 0; row < probabilities.size(); ++row) {
      // An order statistic, not an interpolation, so that counts stay whole.
      const auto rank = static_cast<std::size_t>(probabilities[row] * static_cast<double>(paths));
      const auto chosen = column.begin() + static_cast<std::ptrdiff_t>(std::min(rank, paths - 1));
      std::nth_element(column.begin(), chosen, column.end());
      out[row * h + step] = *chosen;
    }
  }
}

}  // namespace waycast
