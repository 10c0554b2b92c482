#pragma once

#include <vector>

#include "waycast/forecaster.hpp"

namespace waycast {

/// `state[t + 1] = transition state[t] + noise` and `y[t] = observation state[t] + noise`.
/// Each covariance is given by a square root `R`, so that it is `R R'`.
struct StateSpace {
  MatrixView transition;
  MatrixView observation;
  MatrixView state_noise_root;
  MatrixView observation_noise_root;
  /// The first state, before its observation is seen.
  Series initial_mean;
  MatrixView initial_root;
};

/// Row-major, with one vector or matrix a step.
struct StateEstimates {
  double loglik = 0;
  std::vector<double> mean, covariance;
  /// The forecast of each observation from those before it.
  std::vector<double> predicted, predicted_covariance;
};

/// `y` has a row a step, and NaN wherever a value is missing. Memory does not grow with it.
double state_space_loglik(const StateSpace& model, MatrixView y);

/// Each state given the observations up to it or, if `smooth`, given all of them.
StateEstimates estimate_states(const StateSpace& model, MatrixView y, bool smooth);

}  // namespace waycast
