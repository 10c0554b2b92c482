#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "waycast/basis.hpp"
#include "waycast/forecaster.hpp"

namespace waycast {

/// A network's output is the intercept, plus the weights times the units and the scaled inputs.
struct RbfWeights {
  Basis basis = Basis::gaussian;
  double width = 1;
  std::vector<double> means;  // an input is scaled to (value - mean) * factor
  std::vector<double> factors;
  std::vector<double> lowest;  // and then held within these, which may be infinite
  std::vector<double> highest;
  std::vector<double> centers;  // a row a unit
  std::vector<double> weights;  // of the units, then of the inputs
  double intercept = 0;
};

/// Band 0 is the series itself, bands 1 to `levels` are its causal details from the finest on, and
/// band `levels + 1` is its last smooth.
struct BandLag {
  std::size_t band = 0;
  std::size_t lag = 1;
};

/// What one network learns: the next value of the band `target`, from `inputs` and the covariates.
struct RbfPlan {
  std::size_t target = 0;
  std::vector<BandLag> inputs;
};

/// What is not given is chosen from the data.
struct RbfOptions {
  std::vector<double> taps{1};  // of the CausalTransform
  std::size_t levels = 0;
  /// Networks that all learn the series each give an equal share of it. Otherwise each gives its
  /// band, and a band without a network gives its mean.
  std::vector<RbfPlan> plans;
  /// Whether to drop the networks, other than the first, that add to the held-out error.
  bool prune = false;
  /// The lags of the linear model that chooses `alpha` and bridges gaps in the training data.
  std::vector<std::size_t> pilot_lags;
  /// The series and its smooth are measured from a level, which moves this share of the way to
  /// each value: 0 suits a series that keeps to its mean, and 1 a random walk.
  std::optional<double> alpha;
  Basis basis = Basis::gaussian;
  std::optional<std::size_t> centers;
  std::optional<double> width;
  std::optional<double> penalty;
  std::uint64_t seed = 0;
};

struct RbfFit {
  struct Part {
    RbfWeights network;
    double penalty = 0;
    bool kept = true;
  };
  std::unique_ptr<Forecaster> state;
  std::vector<double> fitted;
  std::vector<Part> parts;  // one a plan
  double alpha = 0;
  double sigma2 = 0;
};

RbfFit fit_rbf(Series y, MatrixView x, const RbfOptions& options);

}  // namespace waycast
