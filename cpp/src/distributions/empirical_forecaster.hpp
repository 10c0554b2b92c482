#pragma once

#include <cmath>

#include "core/buffers.hpp"
#include "distributions/error_distribution.hpp"
#include "waycast/forecaster.hpp"
#include "waycast/parallel.hpp"
#include "waycast/random.hpp"

namespace waycast {

/// A model whose forecast is its mean plus a measured error. `Model::errors()` gives the
/// ErrorDistribution, and `Model::stretch(step)`, if there is one, multiplies that step's error.
template <class Model>
class EmpiricalForecaster : public ForecasterBase<Model> {
 public:
  void quantiles(std::size_t h, const double* x, std::span<const double> probabilities,
                 double* out) const override {
    Scratch mean(h);
    model().predict(h, x, mean.data(), nullptr);
    for (const double probability : probabilities) {
      check_interrupt();
      const double score = normal_quantile(probability);
      for (std::size_t step = 0; step < h; ++step) *out++ = mean[step] + error(step, score);
    }
  }

  void simulate(std::size_t h, const double* x, std::size_t paths, std::uint64_t seed,
                double* out) const override {
    Scratch mean(h);
    model().predict(h, x, mean.data(), nullptr);
    for (std::size_t path = 0; path < paths; ++path) {
      check_interrupt();
      Random random(seed, path);
      double score = 0;
      for (std::size_t step = 0; step < h; ++step) {
        const double carried = step > 0 ? model().errors().correlation(missed_ + step) : 0;
        score = carried * score + std::sqrt(1 - carried * carried) * random.normal();
        *out++ = mean[step] + error(step, score);
      }
    }
  }

  double draw(const double* x, Random& random) const override {
    double mean = 0;
    model().predict(1, x, &mean, nullptr);
    return mean + error(0, random.normal());
  }

 protected:
  double stretch(std::size_t /*step*/) const { return 1; }

  double error_variance(std::size_t step) const {
    const double spread = model().errors().spread(missed_ + step) * model().stretch(step);
    return spread * spread;
  }

  /// Readings since the latest observed one, each of which puts a forecast a step further ahead.
  std::size_t missed_ = 0;

 private:
  const Model& model() const { return static_cast<const Model&>(*this); }

  double error(std::size_t step, double score) const {
    return model().stretch(step) * model().errors().error(missed_ + step, score);
  }
};

}  // namespace waycast
