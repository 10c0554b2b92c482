#include "waycast/rbf.hpp"

#include "common.hpp"

namespace waycast::bindings::rbf_family {
namespace {

// The band to learn, and the bands and lags to learn it from.
using Plan = std::pair<std::size_t, std::vector<std::pair<std::size_t, std::size_t>>>;

py::dict describe(const RbfFit::Part& part) {
  const RbfWeights& network = part.network;
  const std::size_t inputs = network.means.size();
  return py::dict("means"_a = to_array(network.means), "factors"_a = to_array(network.factors),
                  "lowest"_a = to_array(network.lowest), "highest"_a = to_array(network.highest),
                  "centers"_a = to_array(network.centers, network.centers.size() / inputs, inputs),
                  "width"_a = network.width, "penalty"_a = part.penalty,
                  "weights"_a = to_array(network.weights), "intercept"_a = network.intercept);
}

py::tuple fit(const Array& y, const Array& x, const std::vector<Plan>& plans,
              std::vector<std::size_t> pilot_lags, std::vector<double> taps, std::size_t levels,
              bool prune, std::optional<double> alpha, unsigned basis,
              std::optional<std::size_t> centers, std::optional<double> width,
              std::optional<double> penalty, std::uint64_t seed) {
  require(basis <= static_cast<unsigned>(Basis::cauchy), "there is no such basis");
  RbfOptions options{std::move(taps),
                     levels,
                     {},
                     prune,
                     std::move(pilot_lags),
                     alpha,
                     static_cast<Basis>(basis),
                     centers,
                     width,
                     penalty,
                     seed};
  for (const auto& [target, inputs] : plans) {
    options.plans.push_back({target, {}});
    for (const auto& [band, lag] : inputs) options.plans.back().inputs.push_back({band, lag});
  }
  const Series values = as_series(y);
  const MatrixView rows = as_matrix(x);
  auto result = released([&] { return fit_rbf(values, rows, options); });
  py::list parts;
  for (const RbfFit::Part& part : result.parts) {
    parts.append(part.kept ? py::object(describe(part)) : py::none());
  }
  return py::make_tuple(std::move(result.state), to_array(result.fitted), parts, result.alpha,
                        result.sigma2);
}

const Family kFamily("rbf", [](py::module_& module) {
  module.def("fit", fit, "y"_a, "x"_a, "plans"_a, "pilot_lags"_a, "taps"_a, "levels"_a, "prune"_a,
             "alpha"_a, "basis"_a, "centers"_a, "width"_a, "penalty"_a, "seed"_a);
});

}  // namespace
}  // namespace waycast::bindings::rbf_family
