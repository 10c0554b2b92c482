#include "waycast/wrappers.hpp"

#include <cmath>

#include "common.hpp"
#include "waycast/bounds.hpp"
#include "waycast/calibration.hpp"
#include "waycast/hybrid.hpp"

namespace waycast::bindings::wrappers_family {
namespace {

// The series over its geometric mean and transformed, and the log of that map's slope at each
// value.
py::object transform(const Array& y, double power) {
  const Series values = as_series(y);
  std::vector<double> logs(values.begin(), values.end());
  std::vector<double> z(logs.size());
  std::vector<double> slopes;
  double log_scale = 0;
  released_if_long(values.size(), [&] {
    double count = 0;
    for (double& value : logs) {
      value = std::log(value);
      if (std::isfinite(value)) log_scale += (value - log_scale) / ++count;
    }
    const double scale = std::exp(log_scale);
    for (std::size_t t = 0; t < z.size(); ++t) {
      z[t] = BoxCox{power, scale}.forward(values[t]);
      if (!std::isnan(z[t])) slopes.push_back((power - 1) * (logs[t] - log_scale) - log_scale);
    }
  });
  return record(
      {{"z", to_array(z)}, {"scale", std::exp(log_scale)}, {"log_slopes", to_array(slopes)}});
}

// One-step forecasts of `z` in the original units: their means if `bias_adjust`, else medians.
Array invert(const Array& z, const Array& fitted, double power, double scale, bool bias_adjust) {
  const Series actual = as_series(z);
  const Series forecasts = as_series(fitted);
  require(actual.size() == forecasts.size(), "each value needs a forecast");
  std::vector<double> values(forecasts.begin(), forecasts.end());
  released_if_long(values.size(), [&] {
    double variance = 0;
    double count = 0;
    for (std::size_t t = 0; bias_adjust && t < values.size(); ++t) {
      const double error = actual[t] - values[t];
      if (!std::isnan(error)) variance += (error * error - variance) / ++count;
    }
    const BoxCox map{power, scale};
    for (double& value : values) {
      value = bias_adjust ? map.inverse_mean(value, variance) : map.inverse(value);
    }
  });
  return to_array(values);
}

const Family kFamily("wrappers", [](py::module_& module) {
  module.def("with_residual_model", with_residual_model);
  module.def("choose_box_cox_power", [](const Array& y, std::size_t period) {
    const Series values = as_series(y);
    return released([&] { return choose_box_cox_power(values, period); });
  });
  module.def("with_box_cox",
             [](const Forecaster& inner, double power, double scale, bool bias_adjust) {
               return with_box_cox(inner, {power, scale}, bias_adjust);
             });
  module.def("box_cox", transform);
  module.def("invert_box_cox", invert);
  module.def("with_learnt_spread", with_learnt_spread);
  module.def("combine",
             [](const std::vector<const Forecaster*>& members, std::vector<double> weights,
                double trim) { return combine(members, std::move(weights), trim); });
  module.def("with_regression", with_regression);
  module.def("bounded", bounded);
  module.def("with_selected_covariates", with_selected_covariates);
  module.def("calibrated",
             [](const Forecaster& inner, double scale, double tail, double floor, bool whole) {
               return calibrated(inner, {scale, tail, floor, whole});
             });
});

}  // namespace
}  // namespace waycast::bindings::wrappers_family
