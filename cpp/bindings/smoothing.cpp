#include "common.hpp"
#include "waycast/ets.hpp"
#include "waycast/naive.hpp"
#include "waycast/seasonality.hpp"
#include "waycast/theta.hpp"

namespace waycast::bindings::smoothing_family {
namespace {

EtsForm as_form(py::handle form) {
  return {form.attr("multiplicative_error").cast<bool>(), form.attr("trend").cast<Trend>(),
          form.attr("season").cast<Season>()};
}

py::object describe(EtsFit fit) {
  const EtsParameters& p = fit.parameters;
  return fit_record(fit.state, fit.fitted,
                    {{"multiplicative_error", fit.form.multiplicative_error},
                     {"trend", fit.form.trend},
                     {"season", fit.form.season},
                     {"alpha", p.alpha},
                     {"beta", p.beta},
                     {"gamma", p.gamma},
                     {"phi", p.phi},
                     {"level", p.level},
                     {"slope", p.slope},
                     {"seasonal", p.seasonal},
                     {"sigma2", fit.sigma2},
                     {"loglik", fit.loglik},
                     {"parameter_count", fit.parameter_count},
                     {"observations", fit.observations},
                     {"converged", fit.converged}});
}

void bind_ets(py::module_& module) {
  bind_enum<Trend>(module, "Trend", {"N", "A", "Ad"});
  bind_enum<Season>(module, "Season", {"N", "A", "M"});
  module.def("fit_ets", [](const Array& y, py::handle given, std::size_t season_length) {
    const Series values = as_series(y);
    const EtsForm form = as_form(given);
    return describe(released([&] { return fit_ets(values, form, season_length); }));
  });
  module.def("fit_auto_ets", [](const Array& y, std::size_t season_length) {
    const Series values = as_series(y);
    return describe(released([&] { return fit_auto_ets(values, season_length); }));
  });
  module.def("apply_ets", [](const Array& y, py::handle given, const py::dict& named,
                             const std::vector<double>& seasonal) {
    const Series values = as_series(y);
    const EtsForm form = as_form(given);
    const auto p = [&](const char* name) { return named[name].cast<double>(); };
    const EtsParameters parameters{p("alpha"), p("beta"), p("gamma"), p("phi"),
                                   p("l"),     p("b"),    seasonal};
    return describe(released([&] { return apply_ets(values, form, parameters); }));
  });
}

const Family kFamily("smoothing", [](py::module_& module) {
  bind_ets(module);
  module.def("fit_naive", [](const Array& y, std::size_t season_length) {
    const Series values = as_series(y);
    auto fit = released_if_long(values.size(), [&] { return fit_naive(values, season_length); });
    return fit_record(fit.state, fit.fitted, {{"sigma2", fit.sigma2}});
  });
  module.def("fit_theta", [](const Array& y, std::size_t season_length) {
    const Series values = as_series(y);
    auto fit = released([&] { return fit_theta(values, season_length); });
    return fit_record(fit.state, fit.fitted,
                      {{"alpha", fit.alpha},
                       {"drift", fit.drift},
                       {"sigma2", fit.sigma2},
                       {"seasonal", fit.seasonal},
                       {"converged", fit.converged}});
  });
  module.def("seasonal_strength", [](const Array& y, std::size_t season_length) {
    const Series values = as_series(y);
    return released([&] { return seasonal_strength(values, season_length); });
  });
  module.def("kpss_statistic", [](const Array& y) {
    const Series values = as_series(y);
    return released_if_long(values.size(), [&] { return kpss_statistic(values); });
  });
  module.def("differenced_kpss", [](const Array& y, std::size_t season, std::size_t differences) {
    const Series values = as_series(y);
    return released_if_long(values.size(),
                            [&] { return differenced_kpss(values, season, differences); });
  });
});

}  // namespace
}  // namespace waycast::bindings::smoothing_family
