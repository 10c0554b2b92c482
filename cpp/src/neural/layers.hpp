#pragma once

#include <cstddef>

// Plain data that the kernels and the portable code share.
namespace waycast {

/// A network's sizes. `NetworkStructure::weight_count` gives the order of its weights.
struct Layers {
  std::size_t inputs;
  std::size_t hidden;
  std::size_t taps;
  std::size_t spacing;
  std::size_t outputs;
  bool logistic_hidden;
  /// Only with logistic hidden units.
  bool logistic_output;
};

/// Columns of inputs and of targets, `stride` apart. A NaN target counts for nothing.
/// A delay line reads rows before row 0, and whole vectors are read beyond the last row.
struct PatternColumns {
  const float* inputs;
  const float* targets;
  std::size_t stride;
};

}  // namespace waycast
