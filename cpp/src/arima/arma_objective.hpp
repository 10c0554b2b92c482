#pragma once

#include <span>
#include <vector>

#include "arima/arma_kernels.hpp"
#include "core/buffers.hpp"
#include "waycast/optimize.hpp"

namespace waycast {

/// Minus twice the log-likelihood that the totals of a pass imply.
double arma_deviance(double squares, double log_variances, std::size_t used);

/// Minus twice the log-likelihood of the scaled series, with the variance concentrated out.
/// Its argument holds partial autocorrelations, so a box keeps the model stationary and invertible.
class ArmaObjective final : public Objective {
 public:
  explicit ArmaObjective(const ArmaPass& pass);

  double evaluate(const double* x, double* gradient, double* curvature) override;

  std::size_t size() const { return size_; }
  std::size_t length() const { return pass_.length; }
  /// ARMA coefficients in place of the partial autocorrelations.
  void to_coefficients(const double* x, double* out) const;
  /// Whether every root of both polynomials has at least this modulus.
  bool roots_beyond(const double* x, double modulus) const;
  /// The inverse observed information of the coefficients at `x`; NaN where there is none.
  std::vector<double> variances(const double* x);
  /// Makes a point infeasible unless `roots_beyond(x, modulus)`.
  void keep_roots_beyond(double modulus) { least_root_ = modulus; }
  /// The errors counted in the latest evaluation.
  std::size_t used() const { return used_; }

 private:
  void set_lanes(const double* coefficients, std::size_t sets);
  void run(bool with_changes);
  double value(std::size_t set) const;

  ArmaPass pass_;
  std::size_t size_;
  std::size_t used_ = 0;
  double least_root_ = 0;
  std::vector<double> point_, base_, moved_;
  AlignedVector<double> coefficients_, work_, squares_, log_variances_, changes_, gram_;
};

}  // namespace waycast
