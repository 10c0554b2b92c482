#include "auto/shocks.hpp"
#include "auto/trial.hpp"
#include "common.hpp"

namespace waycast::bindings::auto_family {
namespace {

void bind_trial(py::module_& module) {
  py::class_<Reached>(module, "Reached")
      .def_readonly("both", &Reached::both)
      .def_readonly("lower", &Reached::lower)
      .def_readonly("upper", &Reached::upper)
      .def_readonly("outcomes", &Reached::outcomes);
  module.def("held_out_errors", [](const std::vector<const Forecaster*>& states, const Array& y,
                                   const Array& x, std::size_t h, std::size_t step, bool medians) {
    const HeldOut held{as_series(y), as_matrix(x), h, step};
    return to_array(released([&] { return held_out_errors(states, held, medians); }));
  });
  module.def("held_out_reach", [](const Forecaster& state, const Array& y, const Array& x,
                                  std::size_t h, std::size_t step) {
    const HeldOut held{as_series(y), as_matrix(x), h, step};
    return released([&] { return held_out_reach(state, held); });
  });
  module.def("with_tails",
             [](const Forecaster& inner, Reach lower, Reach upper, double floor, bool whole) {
               return with_tails(inner, {lower, upper, floor, whole});
             });
}

void bind_shocks(py::module_& module) {
  py::class_<Shocks>(module, "Shocks")
      .def_property_readonly("steady", [](const Shocks& found) { return to_array(found.steady); })
      .def_readonly("outliers", &Shocks::outliers)
      .def_readonly("expected", &Shocks::expected)
      .def_readonly("shifted_at", &Shocks::shifted_at)
      .def_property_readonly("undecided", [](const Shocks& found) { return found.doubt.aside; })
      .def("at_own_levels",
           [](const Shocks& found, const Array& steady) {
             const Series given = as_series(steady);
             std::vector<double> values(given.begin(), given.end());
             for (std::size_t t = 0; t < std::min(values.size(), found.levels.size()); ++t) {
               values[t] = found.gauge.moved(values[t], found.levels[t]);
             }
             return to_array(values);
           })
      .def("guard", [](const Shocks& found, const Forecaster& inner, const Array& fitted) {
        return guarded(inner, found, as_series(fitted));
      });
  module.def("find_shocks", [](const Array& y, const Array& explained, std::size_t season,
                               double threshold, bool counts, bool patterned) {
    const Series values = as_series(y);
    const Series part = as_series(explained);
    return released(
        [&] { return find_shocks(values, part, {season, threshold, counts, patterned}); });
  });
  module.def("gross_shocks", [](const Array& y, const Array& fitted) {
    return gross_shocks(as_series(y), as_series(fitted));
  });
}

const Family kFamily("auto", [](py::module_& module) {
  bind_trial(module);
  bind_shocks(module);
});

}  // namespace
}  // namespace waycast::bindings::auto_family
