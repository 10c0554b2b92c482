#pragma once

#include "core/dispatch.hpp"
#include "neural/layers.hpp"

// Kernels with a pattern in each lane.
namespace waycast {

/// Work space for `tile` rows at a time. Its columns are `stride` apart, with room for `lead` rows
/// on either side: the delay line's reach, `padded`.
struct BatchSpace {
  float* hidden;
  float* outputs;
  float* errors;
  /// A widest vector for each of the `padded` weights.
  float* sums;
  std::size_t stride;
  std::size_t lead;
  std::size_t tile;
};

struct AdamStep {
  float gradient_scale;
  float rate;
  float momentum;
  float memory;
};

// Returns the summed loss of rows `begin` to `end`. Unless null, the `padded` `gradient` becomes
// that of half of it. The last tile's hidden values and outputs stay in `space`.
WAYCAST_DECLARE_KERNEL(double batch_pass(const Layers& layers, const float* weights,
                                         const PatternColumns& patterns, std::size_t begin,
                                         std::size_t end, float threshold, const BatchSpace& space,
                                         float* gradient))

WAYCAST_DECLARE_KERNEL(void adam_update(const AdamStep& step, std::size_t count,
                                        const float* gradient, const float* decay, float* mean,
                                        float* square, float* weights))

}  // namespace waycast
