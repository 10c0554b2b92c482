#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "waycast/forecaster.hpp"

namespace waycast {

struct ArmaOrder {
  std::size_t p = 0;
  std::size_t q = 0;
  std::size_t seasonal_p = 0;
  std::size_t seasonal_q = 0;
  /// A mean without differencing, or a drift with one difference.
  bool constant = false;

  std::size_t terms() const { return p + q + seasonal_p + seasonal_q; }
};

struct ArimaSettings {
  std::size_t d = 0;
  std::size_t seasonal_d = 0;
  std::size_t season_length = 1;
  /// Conditional least squares instead of the exact likelihood.
  bool conditional = false;
};

/// Estimates for one order.
struct ArmaEstimate {
  ArmaOrder order;
  /// Partial autocorrelations (AR, MA, seasonal AR, seasonal MA), then the scaled regression.
  std::vector<double> point;
  double loglik = 0;
  /// Infinite if the series is too short for it, or a root's modulus is under 1.01.
  double aicc = 0;
};

struct ArimaFit {
  std::unique_ptr<Forecaster> state;
  std::vector<double> fitted;
  /// AR, MA (with a plus sign), seasonal AR, seasonal MA, the constant if any, the covariates.
  std::vector<double> coefficients;
  std::vector<double> standard_errors;
  /// Corrected for the number of coefficients.
  double sigma2 = 0;
  double loglik = 0;
  std::size_t observations = 0;
  bool converged = true;
  /// Whether the coefficients maximise a likelihood that is approximate at the gaps, because the
  /// exact one would take minutes. All else is exact at those coefficients.
  bool approximate = false;
};

/// A regression with seasonal ARIMA errors, differenced once for any number of candidate orders.
/// Its methods are const, and safe on many threads.
class ArimaProblem {
 public:
  ArimaProblem(Series y, MatrixView x, ArimaSettings settings);

  /// A quick estimate for an order search, starting from a neighbour's if there is one.
  ArmaEstimate screen(ArmaOrder order, const ArmaEstimate* neighbour) const;
  /// A precise fit: from `start`, or else the best of several starting points. From a start with
  /// a finite AICc, the roots stay beyond 1.01.
  ArimaFit fit(ArmaOrder order, const ArmaEstimate* start = nullptr) const;

  struct Data;

 private:
  std::shared_ptr<const Data> data_;
};

inline ArimaFit fit_arima(Series y, ArmaOrder order, ArimaSettings settings, MatrixView x = {}) {
  return ArimaProblem(y, x, settings).fit(order);
}

}  // namespace waycast
