#include "waycast/arima.hpp"

#include <array>

#include "estimates.hpp"

namespace waycast::bindings::arima_family {
namespace {

// p, q, seasonal p, seasonal q, and whether there is a constant.
using Order = std::array<std::size_t, 5>;

ArmaOrder as_order(const Order& order) {
  return {order[0], order[1], order[2], order[3], order[4] != 0};
}

ArimaSettings as_settings(py::handle given) {
  const auto count = [&](const char* name) { return given.attr(name).cast<std::size_t>(); };
  return {count("d"), count("seasonal_d"), count("season"), given.attr("conditional").cast<bool>()};
}

ArimaProblem make_problem(const Array& y, const Array& x, py::handle given) {
  const ArimaSettings settings = as_settings(given);
  const Series values = as_series(y);
  const MatrixView rows = as_matrix(x);
  return released_if_long(values.size() * (1 + rows.columns),
                          [&] { return ArimaProblem(values, rows, settings); });
}

// Several candidates a call, so that threads seldom meet at the GIL.
py::tuple screen(const ArimaProblem& problem, const std::vector<Order>& orders,
                 const ArmaEstimate* neighbour, double enough) {
  std::vector<double> scores;
  auto best = released([&] {
    ArmaEstimate least;
    for (const Order& order : orders) {
      auto estimate = problem.screen(as_order(order), neighbour);
      const double score = scores.emplace_back(estimate.aicc);
      if (scores.size() == 1 || score < least.aicc) least = std::move(estimate);
      if (score < enough) break;
    }
    return least;
  });
  return py::make_tuple(scores, std::move(best));
}

py::object details(const ArimaFit& result) {
  return record({{"coefficients", result.coefficients},
                 {"standard_errors", result.standard_errors},
                 {"sigma2", result.sigma2},
                 {"loglik", result.loglik},
                 {"observations", result.observations},
                 {"converged", result.converged},
                 {"approximate", result.approximate}});
}

py::object fit(const ArimaProblem& problem, const Order& order, const ArmaEstimate* start) {
  auto result = released([&] { return problem.fit(as_order(order), start); });
  return with_fit(details(result), std::move(result.state), result.fitted);
}

Estimator estimator(const Order& order, py::handle given) {
  const ArimaSettings settings = as_settings(given);
  return estimator_of([=](Series y) { return fit_arima(y, as_order(order), settings); },
                      [](const ArimaFit& made) { return made.converged && !made.approximate; },
                      details);
}

const Family kFamily("arima", [](py::module_& module) {
  module.def("estimator", estimator);
  py::class_<ArmaEstimate>(module, "Estimate").def_readonly("loglik", &ArmaEstimate::loglik);
  py::class_<ArimaProblem>(module, "Problem")
      .def(py::init(&make_problem))
      .def("screen", screen)
      .def("fit", fit);
});

}  // namespace
}  // namespace waycast::bindings::arima_family
