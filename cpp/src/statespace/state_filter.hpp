#pragma once

#include <cstddef>
#include <vector>

#include "waycast/state_space.hpp"

namespace waycast {

/// What a pass of the filter leaves behind, step after step.
struct FilterRecord {
  StateEstimates estimates;
  /// The factors of each filtered covariance.
  std::vector<double> u, d;
  /// For each reading used: its row of the observation matrix, its gain, and its error over its
  /// variance. The readings of a step were first made independent of each other.
  std::vector<double> rows, gains, scaled_errors;
  /// How many readings had been used before each step.
  std::vector<std::size_t> starts;
};

/// Returns the log-likelihood, and fills `record` unless it is null.
double run_filter(const StateSpace& model, MatrixView y, FilterRecord* record);

}  // namespace waycast
