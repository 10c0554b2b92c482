#pragma once

#include <vector>

#include "core/buffers.hpp"
#include "counts/count_filter.hpp"

namespace waycast {

/// The distribution of each future count in turn, from simulated paths that advance together.
///
/// It is exact until a future count can move the mean. Then, for small counts, it is the mixture of
/// the paths' conditional distributions, which is far less noisy than their draws; for large
/// counts, the draws. Each step's uniforms are evenly spaced, and shuffled from a fixed seed.
class CountPaths {
 public:
  CountPaths(const CountFilter& filter, std::size_t h, const double* x);

  /// Moves to the next step. Call it before asking about the first.
  void advance();
  double quantile(double probability);
  /// The probability of more than a whole number.
  double above(double count);
  double variance() const;

 private:
  double* row(AlignedVector<double>& ring, std::size_t step) const;
  void find_means(std::size_t step);
  void shuffle();
  void start_walk();
  bool walk_on();
  CountDistribution first_distribution() const {
    return {means_[0], filter_.model().overdispersion};
  }

  const CountFilter& filter_;
  const double* x_;
  Random random_{0};
  std::size_t exact_steps_;
  std::size_t paths_;
  std::size_t rows_;
  std::size_t steps_taken_ = 0;
  bool walking_ = false;
  bool overflowed_ = false;
  double rising_ = 0;
  AlignedVector<double> observed_, predictors_, means_, uniforms_, draws_;
  AlignedVector<double> mass_, cumulative_, ratio_;
  // The mixture's cumulative probability of each count that the walk has reached.
  std::vector<double> mixture_;
  std::vector<const double*> columns_;
  std::vector<double> weights_;
};

}  // namespace waycast
