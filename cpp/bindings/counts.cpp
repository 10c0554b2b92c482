#include "waycast/counts.hpp"

#include <tuple>

#include "common.hpp"

namespace waycast::bindings::counts_family {
namespace {

// The observation lags, the mean lags, and whether the link is the logarithm.
using Terms = std::tuple<std::vector<std::size_t>, std::vector<std::size_t>, bool>;

CountTerms as_terms(const Terms& terms) {
  return {std::get<0>(terms), std::get<1>(terms), std::get<2>(terms)};
}

py::object describe(CountFit fit) {
  return fit_record(fit.state, fit.fitted,
                    {{"coefficients", fit.coefficients},
                     {"standard_errors", fit.standard_errors},
                     {"overdispersion", fit.overdispersion},
                     {"loglik", fit.loglik},
                     {"observations", fit.observations},
                     {"stable", fit.stable},
                     {"converged", fit.converged}});
}

py::object fit(const Array& y, const Array& x, std::size_t warm_up, const Terms& terms,
               bool negative_binomial) {
  const CountSample sample{as_series(y), as_matrix(x), warm_up};
  return describe(released([&] { return fit_counts(sample, as_terms(terms), negative_binomial); }));
}

py::object evaluate(const Array& y, const Array& x, std::size_t warm_up, const Terms& terms,
                    const std::vector<double>& coefficients, std::optional<double> overdispersion) {
  const CountSample sample{as_series(y), as_matrix(x), warm_up};
  return describe(released(
      [&] { return evaluate_counts(sample, as_terms(terms), coefficients, overdispersion); }));
}

py::object search(const Array& y, const Array& x, const std::vector<Terms>& candidates,
                  CountDistributions distributions) {
  const CountSample sample{as_series(y), as_matrix(x), 0};
  auto found = released([&] {
    std::vector<CountTerms> all;
    for (const Terms& terms : candidates) all.push_back(as_terms(terms));
    return search_counts(sample, all, distributions);
  });
  std::vector<double> scores;
  for (const CountCandidate& one : found.candidates) {
    scores.insert(scores.end(), {one.overdispersion, one.loglik, one.aic, one.stable ? 1.0 : 0.0});
  }
  return record({{"scores", to_array(scores, candidates.size(), 4)},
                 {"best", found.best},
                 {"fit", describe(std::move(found.fit))}});
}

Array simulate(const Terms& terms, const std::vector<double>& coefficients, double overdispersion,
               const Array& x, std::size_t burn_in, std::uint64_t seed) {
  const CountModel model{as_terms(terms), coefficients, overdispersion};
  const MatrixView rows = as_matrix(x);
  return to_array(released([&] { return simulate_counts(model, rows, burn_in, seed); }));
}

Array exceedance(const Forecaster& state, const Array& x, const Array& thresholds) {
  const MatrixView rows = as_matrix(x);
  const Series limits = as_series(thresholds);
  return to_array(released([&] { return count_exceedance(state, rows, limits); }));
}

const Family kFamily("counts", [](py::module_& module) {
  bind_enum<CountDistributions>(module, "Distributions", {"poisson", "nbinom", "auto"});
  module.attr("LONGEST_LAG") = kLongestCountLag;
  module.def("first_non_count", [](const Array& y) { return first_non_count(as_series(y)); });
  module.def("starting_level", [](const Terms& terms, const std::vector<double>& coefficients) {
    return starting_level(as_terms(terms), coefficients);
  });
  module.def("fit", fit);
  module.def("evaluate", evaluate);
  module.def("search", search);
  module.def("simulate", simulate);
  module.def("exceedance", exceedance);
});

}  // namespace
}  // namespace waycast::bindings::counts_family
