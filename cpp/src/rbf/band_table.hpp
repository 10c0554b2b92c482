#pragma once

#include <cstddef>
#include <vector>

#include "rbf/training.hpp"
#include "waycast/causal_transform.hpp"
#include "waycast/rbf.hpp"

namespace waycast::rbf {

/// The causal bands of a training series at every time, from which patterns are cut.
class BandTable {
 public:
  /// `filled` is `y` with its gaps bridged. Each observed value from `first` on is a target.
  BandTable(Series y, Series filled, MatrixView x, CausalTransform transform, std::size_t first);

  /// The times of the targets.
  const std::vector<std::size_t>& times() const { return times_; }
  /// Of one target in `thinning`.
  Patterns patterns(const RbfPlan& plan, double alpha, std::size_t thinning = 1) const;
  /// A detail's mean over the targets' times.
  double detail_mean(std::size_t band) const;

 private:
  const double* smooths(std::size_t t) const { return &smooths_[t * (levels_ + 1)]; }

  MatrixView x_;
  std::size_t levels_;
  std::vector<double> smooths_;
  std::vector<std::size_t> times_;
  double magnitude_ = 0;
};

}  // namespace waycast::rbf
