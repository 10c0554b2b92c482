#include "waycast/rbf.hpp"

#include "common.hpp"

namespace waycast::bindings::rbf_family {
namespace {

// The band to learn, and the bands and lags to learn it from.
using Plan = std::pair<std::size_t, std::vector<std::pair<std::size_t, std::size_t>>>;

py::object describe(const RbfFit::Part& part) {
  const RbfWeights& network = part.network;
  const std::size_t inputs = network.means.size();
  return record({{"means", to_array(network.means)},
                 {"factors", to_array(network.factors)},
                 {"lowest", to_array(network.lowest)},
                 {"highest", to_array(network.highest)},
                 {"weights", to_array(network.weights)},
                 {"centers", to_array(network.centers, network.centers.size() / inputs, inputs)},
                 {"penalty", part.penalty},
                 {"width", network.width},
                 {"intercept", network.intercept}});
}

py::object fit(const Array& y, const Array& x, const std::vector<Plan>& plans,
               std::vector<std::size_t> pilot_lags, std::vector<double> taps, std::size_t levels,
               bool prune, std::optional<double> alpha, Basis basis,
               std::optional<std::size_t> centers, std::optional<double> width,
               std::optional<double> penalty, std::uint64_t seed) {
  RbfOptions options{std::move(taps), levels, {},      prune, std::move(pilot_lags), alpha, basis,
                     centers,         width,  penalty, seed};
  for (const auto& [target, inputs] : plans) {
    options.plans.push_back({target, {}});
    for (const auto& [band, lag] : inputs) options.plans.back().inputs.push_back({band, lag});
  }
  const Series values = as_series(y);
  const MatrixView rows = as_matrix(x);
  auto result = released([&] { return fit_rbf(values, rows, options); });
  py::list parts;
  for (const RbfFit::Part& part : result.parts) {
    parts.append(part.kept ? describe(part) : py::none());
  }
  return fit_record(result.state, result.fitted,
                    {{"networks", parts}, {"alpha", result.alpha}, {"sigma2", result.sigma2}});
}

const Family kFamily("rbf", [](py::module_& module) {
  bind_enum<Basis>(module, "Basis", {"gaussian", "inverse_multiquadric", "cauchy"});
  module.def("fit", fit, "y"_a, "x"_a, "plans"_a, "pilot_lags"_a, "taps"_a, "levels"_a, "prune"_a,
             "alpha"_a, "basis"_a, "centers"_a, "width"_a, "penalty"_a, "seed"_a);
});

}  // namespace
}  // namespace waycast::bindings::rbf_family
