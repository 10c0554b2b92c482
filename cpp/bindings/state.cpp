#include <algorithm>

#include "common.hpp"
#include "waycast/archive.hpp"
#include "waycast/rolling.hpp"

namespace waycast::bindings {
namespace {

// The future covariates, once it is sure that `rows` results of `h` steps can be made from them.
const double* future(const Forecaster& state, std::size_t h, const Array& x, std::size_t rows) {
  require(h >= 1 && h <= kMostCells && rows <= kMostCells / h,
          "the forecast would be empty or hold over a billion numbers");
  if (state.covariates() == 0) return nullptr;
  const MatrixView view = as_matrix(x);
  require(view.rows == h && view.columns == state.covariates(),
          "the covariates need a row for each step and a column for each one fitted");
  return view.data;
}

template <class Fill>
Array filled(std::size_t rows, std::size_t h, const Fill& fill) {
  Array out({rows, h});
  double* data = out.mutable_data();
  released([&] { fill(data); });
  return out;
}

Array mean(const Forecaster& state, std::size_t h, const Array& x) {
  const double* rows = future(state, h, x, 1);
  Array out(static_cast<py::ssize_t>(h));
  double* data = out.mutable_data();
  released([&] { state.predict(h, rows, data, nullptr); });
  return out;
}

Array moments(const Forecaster& state, std::size_t h, const Array& x) {
  const double* rows = future(state, h, x, 2);
  return filled(2, h, [&](double* out) { state.predict(h, rows, out, out + h); });
}

Array quantiles(const Forecaster& state, std::size_t h, const Array& x,
                const std::vector<double>& probabilities) {
  require(std::ranges::all_of(probabilities, [](double p) { return p > 0 && p < 1; }),
          "a probability must lie strictly between 0 and 1");
  const double* rows = future(state, h, x, probabilities.size());
  return filled(probabilities.size(), h,
                [&](double* out) { state.quantiles(h, rows, probabilities, out); });
}

Array simulate(const Forecaster& state, std::size_t h, const Array& x, std::size_t paths,
               std::uint64_t seed) {
  const double* rows = future(state, h, x, paths);
  return filled(paths, h, [&](double* out) { state.simulate(h, rows, paths, seed, out); });
}

py::tuple advanced(const Forecaster& state, const Array& y, const Array& x) {
  const Series values = as_series(y);
  const MatrixView rows = as_matrix(x);
  auto later = state.clone();
  const auto fitted = released([&] { return replay(*later, values, rows); });
  return py::make_tuple(std::move(later), to_array(fitted));
}

RollingForecasts rolled(const Forecaster& state, const Array& y, const Array& x, std::size_t h,
                        std::size_t step, std::size_t origins, bool variances,
                        std::vector<double> probabilities) {
  const Series values = as_series(y);
  const MatrixView rows = as_matrix(x);
  const RollingOptions options{h, step, origins, variances, std::move(probabilities)};
  return released([&] { return roll_origins(state, values, rows, options); });
}

// How the Cython module borrows a state. A capsule owns nothing.
constexpr const char* kCapsule = "waycast.Forecaster";

py::capsule lend(const Forecaster& state) { return py::capsule(&state, kCapsule); }

}  // namespace

// Python never changes a State, so threads can share one.
void bind_state(py::module_& module) {
  const auto dump = [](const Forecaster& state) { return py::bytes(to_bytes(state)); };
  const auto load = [](const py::bytes& bytes) { return from_bytes(std::string_view(bytes)); };
  py::class_<Forecaster>(module, "State")
      .def_property_readonly("covariates",
                             [](const Forecaster& state) { return state.covariates(); })
      .def("mean", mean, "h"_a, "x"_a)
      .def("moments", moments, "h"_a, "x"_a)
      .def("quantiles", quantiles, "h"_a, "x"_a, "probabilities"_a)
      .def("simulate", simulate, "h"_a, "x"_a, "paths"_a, "seed"_a)
      .def("advanced", advanced, "y"_a, "x"_a)
      .def("roll", rolled, "y"_a, "x"_a, "h"_a, "step"_a, "origins"_a, "variances"_a,
           "probabilities"_a)
      .def("to_bytes", dump)
      .def_static("from_bytes", load, "data"_a)
      .def("_capsule", lend)
      .def(py::pickle(dump, load));
  py::class_<RollingForecasts>(module, "RollingForecasts")
      .def_property_readonly("means", [](const RollingForecasts& r) { return to_array(r.means); })
      .def_property_readonly("variances",
                             [](const RollingForecasts& r) { return to_array(r.variances); })
      .def_property_readonly("quantiles",
                             [](const RollingForecasts& r) { return to_array(r.quantiles); })
      .def_readonly("origins", &RollingForecasts::origins)
      .def_readonly("failure", &RollingForecasts::failure);
  py::class_<Writer>(module, "StateWriter")
      .def(py::init<>())
      .def("write", [](Writer& writer, const Forecaster& state) {
        writer.forecaster(state);
        return py::bytes(writer.take());
      });
  py::class_<Reader>(module, "StateReader")
      .def(py::init([] { return Reader({}); }))
      .def("read", [](Reader& reader, const py::bytes& bytes) {
        return reader.next(std::string_view(bytes));
      });
}

}  // namespace waycast::bindings
