#pragma once

#include "core/dispatch.hpp"
#include "neural/layers.hpp"

// Kernels for one pattern at a time, with a hidden unit in each lane. Each row of their weights is
// filled up with zeros to `width`, the `padded` number of hidden units.
namespace waycast {

struct DeltaRule {
  float rate;
  float momentum;
  float decay;
  float threshold;
};

struct DeltaSpace {
  float* weights;
  /// The latest change of each weight.
  float* changes;
  /// A row for each tap, in both.
  float* hidden;
  float* blame;
  float* errors;
  /// 1 for each unit, then 0.
  const float* present;
  std::size_t width;
};

// Updates the weights after each row in turn, and returns the summed loss met on the way.
WAYCAST_DECLARE_KERNEL(double delta_rule_epoch(const Layers& layers, const PatternColumns& patterns,
                                               std::size_t rows, const DeltaRule& rule,
                                               const DeltaSpace& space))

// Sets `heads` to each output's, or tap's, weighted sum of the hidden values.
WAYCAST_DECLARE_KERNEL(void network_heads(const Layers& layers, const double* weights,
                                          std::size_t width, const double* inputs, double* heads))

}  // namespace waycast
