#pragma once

#include <span>
#include <vector>

#include "waycast/archive.hpp"

namespace waycast::pooled {

/// A series' own linear response to its covariates, learnt as it goes by regressing changes on
/// changes. What the series have in common beyond that is left to the network.
class Effects {
 public:
  explicit Effects(std::span<const std::size_t> places);
  explicit Effects(Reader& reader);
  void save(Writer& writer) const;

  std::size_t size() const { return covariates_.size(); }
  /// What the covariates `x` add to the series.
  double of(const double* x) const;
  /// `surprise` is how far the series, less `of(x)`, moved from where it was expected to go.
  void learn(const double* x, double surprise, double rate);
  /// Sets two inputs for all effects together, and two for each of the table's covariates.
  void describe(const double* x, std::span<const double> scales, double per_scale,
                float* inputs) const;

 private:
  struct Covariate {
    std::size_t place = 0;
    double first = 0, latest = 0, mean = 0, cross = 0, slope = 0, shrunk = 0;
  };

  std::vector<Covariate> covariates_;
  std::vector<double> gram_;
  double count_ = 0;
  double squares_ = 0;
};

}  // namespace waycast::pooled
