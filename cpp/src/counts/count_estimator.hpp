#pragma once

#include <vector>

#include "counts/quasi_likelihood.hpp"

namespace waycast {

/// A point of the quasi-likelihood, with its value.
struct CountEstimate {
  std::vector<double> point;
  double deviance = 0;
  bool converged = true;
};

/// Estimates any number of models that share a sample and a link. Call `use` before the others.
class CountEstimator {
 public:
  CountEstimator(const CountData& data, bool log_link, std::size_t reach);

  /// `terms` must outlive the calls that follow.
  void use(const CountTerms& terms, bool tame_only = false);
  /// The local optimum that lies downhill from a feasible point.
  CountEstimate descend(std::vector<double> point);
  /// The best of several local optima: with mean lags, there is often more than one.
  CountEstimate explore();
  /// Readies `likelihood()` to describe the point.
  void visit(const std::vector<double>& point) { likelihood_.value(point.data()); }
  QuasiLikelihood& likelihood() { return likelihood_; }

 private:
  std::vector<double> start(double on_counts, double on_means, std::size_t favourite) const;

  const CountData& data_;
  QuasiLikelihood likelihood_;
  ConstrainedNewton newton_;
  Region region_;
  CountTerms no_lags_;
  const CountTerms* terms_ = nullptr;
  // The typical second derivative by the level, a lag's weight, and each covariate's effect.
  double level_stiffness_, lag_stiffness_;
  std::vector<double> effect_stiffness_;
  double log_mean_ = 0;
  double tolerance_ = 0;
  CountEstimate plain_;
};

/// Everything that a fit reports. With no `overdispersion`, Pearson's statistic sets it.
CountFit describe_counts(const CountData& data, QuasiLikelihood& likelihood,
                         const CountTerms& terms, std::vector<double> coefficients,
                         std::optional<double> overdispersion);

}  // namespace waycast
