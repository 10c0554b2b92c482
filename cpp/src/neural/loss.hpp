#pragma once

#include <cstddef>
#include <vector>

#include "core/buffers.hpp"
#include "neural/batch_kernels.hpp"
#include "neural/patterns.hpp"

namespace waycast {

/// Weights, or a number for each, with zeros up to whole vectors.
using Weights = AlignedVector<float>;

/// A network's summed loss over patterns, with the work space that it takes.
class Loss {
 public:
  Loss(const Layers& layers, const ScaledSeries& series, const NetworkOptions& options);
  Loss(const Loss&) = delete;
  Loss& operator=(const Loss&) = delete;

  /// Unless null, `gradient` becomes that of half the loss.
  double of_rows(const Weights& weights, const Patterns& patterns, std::size_t begin,
                 std::size_t end, Weights* gradient = nullptr);
  double of(const Weights& weights, const Patterns& patterns, Weights* gradient = nullptr) {
    return of_rows(weights, patterns, 0, patterns.rows(), gradient);
  }

  const Layers& layers() const { return layers_; }
  /// Holds the values of the latest rows, if they were no more than a tile.
  const BatchSpace& space() const { return space_; }
  float threshold() const { return threshold_; }
  /// Brings a loss with a small threshold back to the size of a squared one, so that rates and
  /// decay mean the same under both.
  double gain() const { return gain_; }
  Weights zeros() const { return Weights(padded<float>(weight_count(layers_))); }
  /// `amount` for each weight, and 0 for each bias.
  Weights decay(double amount) const;

 private:
  Layers layers_;
  float threshold_;
  double gain_;
  AlignedVector<float> cells_;
  BatchSpace space_{};
};

}  // namespace waycast
