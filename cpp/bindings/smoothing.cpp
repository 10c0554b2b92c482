#include "estimates.hpp"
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

// The errors are larger than the level that they multiply.
bool is_explosive(const EtsFit& fit) { return fit.form.multiplicative_error && fit.sigma2 > 1; }

py::object ets_details(const EtsFit& fit) {
  const EtsParameters& p = fit.parameters;
  return record({{"multiplicative_error", fit.form.multiplicative_error},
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
                 {"converged", fit.converged},
                 {"explosive", is_explosive(fit)}});
}

Estimator ets_estimator(const std::function<EtsFit(Series)>& fit) {
  const auto is_usual = [](const EtsFit& made) { return made.converged && !is_explosive(made); };
  return estimator_of(fit, is_usual, ets_details);
}

Estimator theta(std::size_t season_length) {
  const auto details = [](const ThetaFit& fit) {
    return record({{"alpha", fit.alpha},
                   {"drift", fit.drift},
                   {"sigma2", fit.sigma2},
                   {"seasonal", fit.seasonal},
                   {"converged", fit.converged}});
  };
  return estimator_of([=](Series y) { return fit_theta(y, season_length); },
                      [](const ThetaFit& fit) { return fit.converged; }, details);
}

Estimator naive(std::size_t season_length) {
  Estimator estimator =
      estimator_of([=](Series y) { return fit_naive(y, season_length); },
                   [](const NaiveFit& /*fit*/) { return true; },
                   [](const NaiveFit& fit) { return record({{"sigma2", fit.sigma2}}); });
  estimator.is_linear = true;
  return estimator;
}

void bind_ets(py::module_& module) {
  bind_enum<Trend>(module, "Trend", {"N", "A", "Ad"});
  bind_enum<Season>(module, "Season", {"N", "A", "M"});
  module.def("ets", [](py::handle given, std::size_t season_length) {
    const EtsForm form = as_form(given);
    return ets_estimator([=](Series y) { return fit_ets(y, form, season_length); });
  });
  module.def("auto_ets", [](std::size_t season_length) {
    return ets_estimator([=](Series y) { return fit_auto_ets(y, season_length); });
  });
  module.def("given_ets",
             [](py::handle given, const py::dict& named, const std::vector<double>& seasonal) {
               const EtsForm form = as_form(given);
               const auto p = [&](const char* name) { return named[name].cast<double>(); };
               const EtsParameters parameters{p("alpha"), p("beta"), p("gamma"), p("phi"),
                                              p("l"),     p("b"),    seasonal};
               return ets_estimator([=](Series y) { return apply_ets(y, form, parameters); });
             });
}

const Family kFamily("smoothing", [](py::module_& module) {
  bind_ets(module);
  module.def("theta", theta);
  module.def("naive", naive);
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
