#pragma once

#include <cstddef>

#include "core/buffers.hpp"
#include "neural/layers.hpp"
#include "neural/scaled_series.hpp"
#include "waycast/neural.hpp"

namespace waycast {

/// The times from `begin` up to `end`.
struct Period {
  std::size_t begin = 0;
  std::size_t end = 0;

  bool holds(std::size_t time) const { return begin <= time && time < end; }
};

/// Throws unless the structure is whole, of a sane size, and reads only the past of its sources.
void check_structure(const NetworkStructure& structure, std::size_t sources);
Layers layers_of(const NetworkStructure& structure, const NetworkOptions& options);
/// The rows of the weight matrix, and the number of all weights.
std::size_t weight_rows(const Layers& layers);
std::size_t weight_count(const Layers& layers);
/// The rows that a delay line needs before the first, in whole vectors.
std::size_t lead_rows(const Layers& layers);

/// The block that a restart holds out. Throws if the series is too short for the structure.
Period held_out_period(const ScaledSeries& series, const NetworkStructure& structure,
                       double validation, std::size_t restart);

/// The patterns whose targets lie inside a period, or outside it, laid out for the kernels.
class Patterns {
 public:
  /// With `shuffler` the rows come in random order, unless a delay line needs them in time order.
  Patterns(const ScaledSeries& series, const NetworkStructure& structure, Period period,
           bool inside, Random* shuffler = nullptr);

  PatternColumns columns() const {
    return {cells_.data() + lead_, cells_.data() + inputs_ * stride_ + lead_, stride_};
  }
  std::size_t rows() const { return rows_; }
  /// How many targets count.
  double count() const { return count_; }

 private:
  AlignedVector<float> cells_;
  std::size_t inputs_;
  std::size_t lead_;
  std::size_t stride_ = 0;
  std::size_t rows_ = 0;
  double count_ = 0;
};

}  // namespace waycast
