#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "rbf/network.hpp"
#include "rbf/ridge.hpp"
#include "waycast/rbf.hpp"

namespace waycast::rbf {

/// Training rows in time order, each some inputs and then the target, scaled to unit variance.
struct Patterns {
  /// A column whose spread is below its entry in `rounding` counts as constant.
  Patterns(std::vector<double> raw, const std::vector<double>& rounding);
  MatrixView view() const { return {values.data(), rows, inputs + 1}; }
  /// The rows that come before those held out for validation, of `rows` in all.
  static std::size_t earlier(std::size_t rows) { return rows < 15 ? rows : rows - rows / 5; }

  std::size_t inputs;
  std::size_t rows;
  std::vector<double> values;
  std::vector<double> means;
  std::vector<double> scales;  // 0 if constant
};

/// Centres and a width, with the least-squares problems that they pose.
class Candidate {
 public:
  /// Reads one row in `thinning`. Without centres the network is linear.
  Candidate(const Patterns& patterns, std::vector<double> centers, double width,
            const RbfOptions& options, std::size_t thinning = 1);

  /// The estimated mean squared error on new rows, in the target's own units.
  double error() const { return error_; }
  double width() const { return shape_.width; }
  const std::vector<double>& centers() const { return shape_.centers; }

  struct Solved {
    RbfNetwork network;
    double penalty;
    double freedom;
    double cross_validation;
  };
  /// Fitted to all rows, or to the earlier ones only, with the penalty raised by `stiffening`.
  Solved solve(bool all_rows, double stiffening) const;

 private:
  double penalty_for(const Ridge& ridge) const;

  RbfWeights shape_;
  double target_mean_;
  double target_scale_;
  std::optional<double> penalty_;
  CrossProducts all_;
  Ridge earlier_;
  double error_ = 0;

  Candidate(const Patterns& patterns, RbfWeights shape, std::optional<double> penalty,
            std::size_t thinning);
};

/// The centres and width with the least error, of those that `options` leaves open.
Candidate best_candidate(const Patterns& patterns, const RbfOptions& options);

}  // namespace waycast::rbf
