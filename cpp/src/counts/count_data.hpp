#pragma once

#include <array>
#include <vector>

#include "core/buffers.hpp"
#include "counts/count_kernels.hpp"
#include "waycast/counts.hpp"

namespace waycast {

/// A checked sample, laid out for the kernels, and its full likelihood at any means.
class CountData {
 public:
  explicit CountData(const CountSample& sample);

  const CountSample& sample() const { return sample_; }
  /// The steps up to the last observation.
  std::size_t length() const { return length_; }
  /// The counts in the likelihood: their number, mean and largest.
  std::size_t observations() const { return observations_; }
  double mean() const { return mean_; }
  double largest() const { return largest_; }
  const std::vector<std::size_t>& gaps() const { return gaps_; }
  CountColumns columns() const { return {y_.data(), log_y_.data(), weight_.data(), y_.size()}; }

  double loglik(const double* means, double overdispersion) const;
  /// What makes Pearson's statistic equal its degrees of freedom, or 0 if nothing does.
  double overdispersion(const double* means, std::size_t parameters) const;

 private:
  double saturated_loglik(double overdispersion) const;

  CountSample sample_;
  std::size_t length_ = 0;
  std::size_t observations_ = 0;
  double mean_ = 0;
  double largest_ = 0;
  double saturated_poisson_ = 0;
  AlignedVector<double> y_, log_y_, weight_;
  std::vector<std::size_t> gaps_;
  // Counts with how often each occurs. Small ones are merged; large ones may repeat.
  std::vector<std::array<double, 2>> tally_;
};

}  // namespace waycast
