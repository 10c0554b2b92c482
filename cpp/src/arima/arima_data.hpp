#pragma once

#include <vector>

#include "arima/arma_kernels.hpp"
#include "waycast/arima.hpp"

namespace waycast {

/// The series less its least-squares regression, and the regressors, scaled to about 1.
struct ScaledRegression {
  std::size_t regressors = 0;
  /// Series and columns in levels, with gaps interpolated, and the same after differencing.
  std::vector<double> y, x, differenced_y, differenced_x;
  /// The original series is `offset + scale * y + sum of start[k] * column k`.
  double offset = 0;
  double scale = 1;
  std::vector<double> start;
  /// One unit of scaled coefficient k is `unit[k]` of the original.
  std::vector<double> unit;
};

struct ArimaProblem::Data {
  Data(Series series, MatrixView covariates, ArimaSettings chosen);

  const ScaledRegression& regression(bool constant) const { return constant ? with_ : without_; }
  /// The filter that gives the likelihood, and one that comes close enough for a search.
  ArmaFilter filter() const;
  ArmaFilter quick_filter() const;
  /// A pass with no coefficients or buffers yet, on differenced data where that is possible.
  ArmaPass pass(const ArmaOrder& order, ArmaFilter filter, bool in_levels = false) const;
  /// The number of errors that a likelihood of this order counts, at most.
  std::size_t observations(const ArmaOrder& order) const;

  ArimaSettings settings;
  std::vector<double> y, x;
  std::size_t covariate_count;
  /// The length up to the last observation.
  std::size_t length;
  std::vector<ArmaStep> steps;
  std::size_t gaps = 0;
  std::vector<double> delta, pins;

 private:
  ScaledRegression scaled(bool constant) const;
  std::vector<double> differenced(std::span<const double> levels) const;

  ScaledRegression with_, without_;
  std::size_t counted_ = 0;
};

}  // namespace waycast
