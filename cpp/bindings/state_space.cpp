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
    return py::make_tuple(found.loglik, to_array(found.mean), to_array(found.covariance),
                          to_array(found.predicted), to_array(found.predicted_covariance));
  });
  module.def("fit_kalman", [](const Array& y, const std::array<double, 4>& given) {
    const Series values = as_series(y);
    KalmanFit fit =
        released([&] { return fit_kalman(values, {given[0], given[1], given[2], given[3]}); });
    const auto& [coefficient, intercept, process, observation] = fit.parameters;
    return py::make_tuple(std::move(fit.state), to_array(fit.fitted),
                          std::array{coefficient, intercept, process, observation}, fit.loglik);
  });
});

}  // namespace
}  // namespace waycast::bindings::state_space_family
