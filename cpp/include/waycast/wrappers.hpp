#pragma once

#include <memory>
#include <span>
#include <vector>

#include "waycast/forecaster.hpp"

namespace waycast {

/// `((y / scale)^power - 1) / power`, or `log(y / scale)` at power 0.
struct BoxCox {
  double power = 0;
  double scale = 1;

  double forward(double y) const;
  double inverse(double z) const;
  /// The mean in the original units of a normal variable on the transformed scale.
  double inverse_mean(double mean, double variance) const;
};

/// The power in [0, 1] that best steadies the spread of blocks of `period` values (Guerrero).
double choose_box_cox_power(Series y, std::size_t period);

/// Forecasts in the original units from `inner`, which was fitted to transformed values.
/// The point forecast is the mean if `bias_adjust`, else the median.
std::unique_ptr<Forecaster> with_box_cox(const Forecaster& inner, BoxCox transform,
                                         bool bias_adjust);

/// The weighted mean of the members' means, quantiles and sample paths. The weights add up to 1.
/// At each step the share `trim` of the weight is cut from the lowest and the highest values.
std::unique_ptr<Forecaster> combine(std::span<const Forecaster* const> members,
                                    std::vector<double> weights, double trim = 0);

/// Adds a linear effect of the covariates to `inner`, which was fitted to the series without it.
std::unique_ptr<Forecaster> with_regression(const Forecaster& inner, std::vector<double> slopes,
                                            double intercept);

/// For a model that made no error in training: its intervals take their width from later errors.
std::unique_ptr<Forecaster> with_learnt_spread(const Forecaster& inner);

/// Takes rows of `width` covariates, and hands the columns `kept` to `inner`.
std::unique_ptr<Forecaster> with_selected_covariates(const Forecaster& inner, std::size_t width,
                                                     std::vector<std::size_t> kept);

/// The `inner` of that wrapper; any other state is its own.
const Forecaster& without_selection(const Forecaster& state);

}  // namespace waycast
