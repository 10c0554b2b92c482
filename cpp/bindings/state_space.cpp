#include "waycast/state_space.hpp"

#include <array>

#include "common.hpp"
#include "waycast/kalman.hpp"

namespace waycast::bindings::state_space_family {
namespace {

using Parts = std::array<Array, 6>;

StateSpace as_model(const Parts& parts) {
  return {as_matrix(parts[0]), as_matrix(parts[1]), as_matrix(parts[2]),
          as_matrix(parts[3]), as_series(parts[4]), as_matrix(parts[5])};
}

const Family kFamily("state_space", [](py::module_& module) {
  module.def("loglik", [](const Parts& parts, const Array& y) {
    const StateSpace model = as_model(parts);
    const MatrixView rows = as_matrix(y);
    return released([&] { return state_space_loglik(model, rows); });
  });
  module.def("estimate", [](const Parts& parts, const Array& y, bool smooth) {
    const StateSpace model = as_model(parts);
    const MatrixView rows = as_matrix(y);
    const auto found = released([&] { return estimate_states(model, rows, smooth); });
    return record({{"loglik", found.loglik},
                   {"mean", to_array(found.mean)},
                   {"covariance", to_array(found.covariance)},
                   {"predicted", to_array(found.predicted)},
                   {"predicted_covariance", to_array(found.predicted_covariance)}});
  });
  module.def("fit_kalman", [](const Array& y, py::handle model) {
    const Series values = as_series(y);
    const auto given = [&](const char* name) {
      return model.attr(name).cast<std::optional<double>>().value_or(kMissing);
    };
    const KalmanParameters fixed{given("coefficient"), given("intercept"),
                                 given("process_variance"), given("observation_variance")};
    KalmanFit fit = released([&] { return fit_kalman(values, fixed); });
    const auto& [coefficient, intercept, process, observation] = fit.parameters;
    return fit_record(fit.state, fit.fitted,
                      {{"coefficient", coefficient},
                       {"intercept", intercept},
                       {"process_variance", process},
                       {"observation_variance", observation},
                       {"loglik", fit.loglik},
                       {"converged", fit.converged}});
  });
});

}  // namespace
}  // namespace waycast::bindings::state_space_family
