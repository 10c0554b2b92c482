#include "common.hpp"
#include "waycast/naive.hpp"

namespace waycast::bindings {
namespace {

py::tuple naive(const Array& y, std::size_t season_length) {
  const Series values = as_series(y);
  auto fit = released([&] { return fit_naive(values, season_length); });
  return py::make_tuple(std::move(fit.state), to_array(fit.fitted), fit.sigma2);
}

const Family kFamily("smoothing", [](py::module_& module) { module.def("fit_naive", naive); });

}  // namespace
}  // namespace waycast::bindings
