#pragma once

#include <cstddef>
#include <vector>

#include "rbf/band_forecaster.hpp"
#include "rbf/band_table.hpp"
#include "rbf/training.hpp"
#include "waycast/rbf.hpp"

namespace waycast::rbf {

/// The networks that some options plan, while they are trained. The options must outlive it.
class Committee {
 public:
  /// `filled` is `y` with its gaps bridged.
  Committee(Series y, Series filled, MatrixView x, const RbfOptions& options);

  const BandTable& table() const { return table_; }
  /// Chooses each network's centres and width, and prunes if the options say so.
  void train(double alpha);
  /// Gives the one network no units.
  void train_linear(double alpha);

  struct Result {
    BandModel model;
    std::vector<RbfFit::Part> parts;
    double freedom = 0;
    double cross_validation = 0;  // summed over the networks
  };
  /// The weights, from all rows or from the earlier ones only. Forecasts that are fed back must not
  /// explode: a penalty that was left open rises until they cannot, if that costs little, and
  /// otherwise the inputs are held to the range that they had in training.
  Result solve(bool all_rows) const;
  /// A state that has seen nothing.
  BandForecaster fresh(BandModel model) const { return {std::move(model), blank_}; }

 private:
  struct Member {
    Candidate candidate;
    bool kept = true;
    /// What the member adds to the error of each held-out row if it is kept, and if it is not.
    std::vector<double> errors_with;
    std::vector<double> errors_without;
  };

  bool learns_series() const { return options_.plans[0].target == 0; }
  double share() const;
  void record_errors(Member& member, const Patterns& patterns) const;
  double held_out_error() const;
  void prune();
  Result solve(bool all_rows, double stiffening) const;
  bool is_stable(BandModel model) const;
  void confine(Result& result) const;

  const RbfOptions& options_;
  std::size_t covariates_;
  std::size_t longest_lag_;
  CausalTransform blank_;
  BandTable table_;
  double alpha_ = 0;
  std::vector<Member> members_;
};

}  // namespace waycast::rbf
