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
  /// A pass with no coefficients or buffers yet, on differenced data where that is possible.
  ArmaPass pass(const ArmaOrder& order, bool in_levels) const;
  /// The number of errors that a likelihood of this order counts, at most.
  std::size_t observations(const ArmaOrder& order) const;

  ArimaSettings settings;
  std::vector<double> y, x;
  std::size_t covariate_count;
  /// The length up to the last observation.
  std::size_t length;
  std::vector<unsigned char> missing;
  std::size_t gaps = 0;
  std::vector<double> delta;

 private:
  ScaledRegression scaled(bool constant) const;
  std::vector<double> differenced(std::span<const double> levels) const;

  ScaledRegression with_, without_;
};

}  // namespace waycast
