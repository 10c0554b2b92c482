#pragma once

#include <vector>

#include "counts/constrained_newton.hpp"
#include "counts/count_data.hpp"

namespace waycast {

/// Half the Poisson deviance, with its exact derivatives, for one link and any lags up to `reach`.
///
/// A point is (level, b, a, e). The level, intercept / (1 - sum b - sum a), stands in for the
/// intercept: everything before the sample then deviates from it by zero, and the surface is far
/// better conditioned.
class QuasiLikelihood final : public TwiceDifferentiable {
 public:
  QuasiLikelihood(const CountData& data, bool log_link, std::size_t reach);

  /// Sets the lags. If `tame_only`, a point that is not tame is infeasible.
  void use(const CountTerms& terms, bool tame_only = false);
  std::size_t size() const { return columns_.size(); }

  double value(const double* point) override;
  void derivatives(const double* point, double* gradient, double* hessian) override;
  /// Where past means are amplified, the surface is chaotic and a descent seldom ends.
  bool is_astray(const double* point) const override;

  // The rest describe the point last given to `value`.
  const double* means() const { return means_; }
  /// Whether the recursion is stable and its forecast, at mean covariates, stays near the counts.
  bool is_tame(const double* point) const;
  /// The variance of the score, under a distribution with this overdispersion.
  std::vector<double> information(const double* point, double overdispersion);
  /// The mean square of the counts on the link's scale, about their mean.
  double spread() const { return spread_; }

 private:
  double* lane(std::size_t index);
  void recurse(Strand first, Strand second) const;
  void predict_complete(const double* point);
  void predict_with_gaps(const double* point);
  void differentiate_complete(const double* point);
  void differentiate_with_gaps(const double* point);
  void add_second_order(double* hessian);
  void gram(const double* weights, double* out) const;

  const CountData& data_;
  const CountTerms* terms_ = nullptr;
  bool log_link_;
  bool tame_only_ = false;
  double spread_ = 0;
  std::size_t n_, margin_;
  // Each lane is a series between margins of zeros, so that a lag is a shift of its pointer.
  AlignedVector<double> lanes_, gap_lanes_;
  double *counts_, *ones_, *observed_, *predicted_, *means_, *slope_, *bend_, *adjoint_;
  double *filtered_observed_, *filtered_ones_, *filtered_predicted_, *by_level_, *gap_slope_;
  // The derivative of the predictors by each variable.
  std::vector<const double*> columns_;
  std::vector<const double*> mixed_;
  std::vector<double> weights_, row_, mean_covariates_;
  // The mean lags whose weight is not zero, and those weights.
  std::vector<std::size_t> live_lags_;
  std::vector<double> live_weights_;
};

/// The intercept, b, a and e at a point.
std::vector<double> coefficients_at(const CountTerms& terms, std::vector<double> point);

}  // namespace waycast
