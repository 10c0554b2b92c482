#pragma once

#include <vector>

#include "arima/arma_kernels.hpp"
#include "waycast/archive.hpp"
#include "waycast/forecaster.hpp"

namespace waycast {

/// The mean that the ARIMA errors move around.
struct ArimaRegression {
  double intercept = 0;
  double drift = 0;
  std::vector<double> weights;
};

/// The running Kalman filter of a fitted regression with ARIMA errors.
class ArimaFilter final : public ForecasterBase<ArimaFilter> {
 public:
  static constexpr std::string_view kKind = "arima";

  /// Runs through `pass`, whose series is in units of `scale` and has the covariates `x`. Fills
  /// the pass's totals, and `fitted` after the warm-up.
  ArimaFilter(const ArmaPass& pass, double scale, ArimaRegression regression, const double* x,
              double* fitted);
  explicit ArimaFilter(Reader& reader);

  std::size_t covariates() const override { return regression_.weights.size(); }
  void push(double y, const double* x) override;
  void predict(std::size_t h, const double* x, double* mean, double* variance) const override;
  void save(Writer& writer) const override;

  void set_variance(double sigma2) { sigma2_ = sigma2; }

 private:
  ArmaState view();
  double regression(std::size_t ahead, const double* x) const;
  void extend(double* values, std::size_t count) const;
  void predict_variance(std::size_t h, double* variance) const;

  std::vector<double> ar_, ma_, mean_;
  /// In units of `sigma2_`. Empty for a conditional fit, which counts `missed_` readings instead.
  std::vector<double> covariance_;
  std::size_t missed_ = 0;
  ArimaRegression regression_;
  double sigma2_ = 0;
  std::size_t time_ = 0;
};

}  // namespace waycast
