#include <array>

#include "common.hpp"
#include "waycast/ets.hpp"
#include "waycast/naive.hpp"
#include "waycast/seasonality.hpp"
#include "waycast/theta.hpp"

namespace waycast::bindings::smoothing_family {
namespace {

// A form travels as three digits: the error, the trend and the season.
using Form = std::array<unsigned, 3>;

EtsForm as_form(Form form) {
  require(form[0] < 2 && form[1] < 3 && form[2] < 3, "there is no such ETS form");
  return {form[0] == 1, static_cast<Trend>(form[1]), static_cast<Season>(form[2])};
}

py::tuple describe(EtsFit fit) {
  const EtsParameters& p = fit.parameters;
  const Form form{fit.form.multiplicative_error ? 1U : 0U, static_cast<unsigned>(fit.form.trend),
                  static_cast<unsigned>(fit.form.season)};
  const std::array values{p.alpha, p.beta, p.gamma, p.phi, p.level, p.slope, fit.sigma2};
  return py::make_tuple(std::move(fit.state), to_array(fit.fitted), form, values, p.seasonal,
                        py::make_tuple(fit.loglik, fit.parameter_count, fit.observations));
}

void bind_ets(py::module_& module) {
  module.def("fit_ets", [](const Array& y, Form form, std::size_t season_length) {
    const Series values = as_series(y);
    return describe(released([&] { return fit_ets(values, as_form(form), season_length); }));
  });
  module.def("fit_auto_ets", [](const Array& y, std::size_t season_length) {
    const Series values = as_series(y);
    return describe(released([&] { return fit_auto_ets(values, season_length); }));
  });
  module.def("apply_ets", [](const Array& y, Form form, std::array<double, 6> p,
                             const std::vector<double>& seasonal) {
    const Series values = as_series(y);
    const EtsParameters parameters{p[0], p[1], p[2], p[3], p[4], p[5], seasonal};
    return describe(released([&] { return apply_ets(values, as_form(form), parameters); }));
  });
}

const Family kFamily("smoothing", [](py::module_& module) {
  bind_ets(module);
  module.def("fit_naive", [](const Array& y, std::size_t season_length) {
    const Series values = as_series(y);
    auto fit = released([&] { return fit_naive(values, season_length); });
    return py::make_tuple(std::move(fit.state), to_array(fit.fitted), fit.sigma2);
  });
  module.def("fit_theta", [](const Array& y, std::size_t season_length) {
    const Series values = as_series(y);
    auto fit = released([&] { return fit_theta(values, season_length); });
    return py::make_tuple(std::move(fit.state), to_array(fit.fitted), fit.alpha, fit.drift,
                          fit.sigma2, fit.seasonal);
  });
  module.def("seasonal_strength", [](const Array& y, std::size_t season_length) {
    const Series values = as_series(y);
    return released([&] { return seasonal_strength(values, season_length); });
  });
  module.def("kpss_statistic", [](const Array& y) {
    const Series values = as_series(y);
    return released([&] { return kpss_statistic(values); });
  });
});

}  // namespace
}  // namespace waycast::bindings::smoothing_family
