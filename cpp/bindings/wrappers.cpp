#include "waycast/wrappers.hpp"

#include "common.hpp"
#include "waycast/bounds.hpp"
#include "waycast/calibration.hpp"

namespace waycast::bindings::wrappers_family {
namespace {

const Family kFamily("wrappers", [](py::module_& module) {
  module.def("choose_box_cox_power", [](const Array& y, std::size_t period) {
    const Series values = as_series(y);
    return released([&] { return choose_box_cox_power(values, period); });
  });
  module.def("with_box_cox",
             [](const Forecaster& inner, double power, double scale, bool bias_adjust) {
               return with_box_cox(inner, {power, scale}, bias_adjust);
             });
  module.def("invert_box_cox", [](const Array& z, double power, double scale) {
    const Series transformed = as_series(z);
    std::vector<double> values(transformed.begin(), transformed.end());
    released([&] {
      for (double& value : values) value = BoxCox{power, scale}.inverse(value);
    });
    return to_array(values);
  });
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
