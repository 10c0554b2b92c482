#include "waycast/wrappers.hpp"

#include <algorithm>
#include <cmath>

#include "core/series.hpp"
#include "estimates.hpp"
#include "waycast/bounds.hpp"
#include "waycast/hybrid.hpp"

namespace waycast::bindings::wrappers_family {
namespace {

// Whether the values are positive, and none are zeros in all but name, which would rule.
bool suits_logarithms(Series y) {
  // Past this usual change in the logarithm, its variance alone multiplies a mean several times.
  constexpr double kWildestStep = 2.5;
  const Extent extent = extent_of(y);
  if (extent.low <= 0 || extent.high < 100 * extent.low) return extent.low > 0;
  double previous = kMissing;
  std::vector<double> steps;
  for (const double value : y) {
    if (std::isnan(value)) continue;
    steps.push_back(std::log(value / previous));
    previous = value;
  }
  return spread_of(steps).variance < kWildestStep * kWildestStep;
}

// The series is divided by its geometric mean, which frees the transform of its units.
BoxCox scaled_for(Series y, double power) {
  double mean = 0;
  double count = 0;
  for (const double value : y) {
    const double logged = std::log(value);
    if (std::isfinite(logged)) mean += (logged - mean) / ++count;
  }
  return {power, std::exp(mean)};
}

std::vector<double> transformed(Series y, BoxCox map) {
  std::vector<double> z(y.size());
  std::ranges::transform(y, z.begin(), [&](double value) { return map.forward(value); });
  return z;
}

// One-step forecasts of `z` in the original units: their means if `bias_adjust`, else medians.
std::vector<double> inverted(Series z, Series fitted, BoxCox map, bool bias_adjust) {
  require(z.size() == fitted.size(), "each value needs a forecast");
  double variance = 0;
  double count = 0;
  for (std::size_t t = 0; bias_adjust && t < z.size(); ++t) {
    const double error = z[t] - fitted[t];
    if (!std::isnan(error)) variance += (error * error - variance) / ++count;
  }
  std::vector<double> values(fitted.begin(), fitted.end());
  for (double& value : values) {
    value = bias_adjust ? map.inverse_mean(value, variance) : map.inverse(value);
  }
  return values;
}

// With the log of the transform's slope at each observed value.
py::object transform(const Array& y, double power) {
  const Series values = as_series(y);
  BoxCox map;
  std::vector<double> z;
  std::vector<double> slopes;
  released_if_long(values.size(), [&] {
    map = scaled_for(values, power);
    z = transformed(values, map);
    const double log_scale = std::log(map.scale);
    for (std::size_t t = 0; t < z.size(); ++t) {
      if (std::isnan(z[t])) continue;
      slopes.push_back((power - 1) * (std::log(values[t]) - log_scale) - log_scale);
    }
  });
  return record({{"z", to_array(z)}, {"scale", map.scale}, {"log_slopes", to_array(slopes)}});
}

Array invert(const Array& z, const Array& fitted, double power, double scale, bool bias_adjust) {
  const Series actual = as_series(z);
  const Series forecasts = as_series(fitted);
  return to_array(released_if_long(
      actual.size(), [&] { return inverted(actual, forecasts, {power, scale}, bias_adjust); }));
}

// Its record holds that of the `inner` fit.
Estimator on_box_cox(const Estimator& estimator, double power, bool bias_adjust) {
  return {[=](Series y) {
    require(suits_logarithms(y), "the series does not suit a transform as it is");
    const BoxCox map = scaled_for(y, power);
    const auto z = transformed(y, map);
    const auto inner = std::make_shared<NativeFit>(estimator.fit(z));
    const bool usual = inner->is_usual && !is_perfect(z, inner->fitted);
    return NativeFit{with_box_cox(*inner->state, map, bias_adjust),
                     inverted(z, inner->fitted, map, bias_adjust), usual,
                     [=] { return record({{"inner", inner->described()}}); }};
  }};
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
  module.def("suits_logarithms", [](const Array& y) { return suits_logarithms(as_series(y)); });
  module.def("on_box_cox", on_box_cox);
  module.def("box_cox", transform);
  module.def("invert_box_cox", invert);
  module.def("with_learnt_spread", with_learnt_spread);
  module.def("combine",
             [](const std::vector<const Forecaster*>& members, std::vector<double> weights,
                double trim) { return combine(members, std::move(weights), trim); });
  module.def("with_regression", with_regression);
  module.def("bounded", bounded);
  module.def("with_selected_covariates", with_selected_covariates);
});

}  // namespace
}  // namespace waycast::bindings::wrappers_family
