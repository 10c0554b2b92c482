#pragma once

#include <memory>
#include <vector>

#include "waycast/forecaster.hpp"

namespace waycast {

/// `level[t + 1] = coefficient level[t] + intercept + noise`, with the level observed with noise.
struct KalmanParameters {
  double coefficient = kMissing;
  double intercept = kMissing;
  double process_variance = kMissing;
  double observation_variance = kMissing;
};

struct KalmanFit {
  std::unique_ptr<Forecaster> state;
  std::vector<double> fitted;
  KalmanParameters parameters;
  double loglik = 0;
  bool converged = true;
};

/// Estimates by maximum likelihood whatever is NaN in `given`. The level starts from its
/// stationary distribution.
KalmanFit fit_kalman(Series y, const KalmanParameters& given);

}  // namespace waycast
