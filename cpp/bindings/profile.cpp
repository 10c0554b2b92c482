#include "waycast/profile.hpp"

#include "common.hpp"

namespace waycast::bindings::profile_family {
namespace {

py::object wrap(const Pattern& pattern, const Forecaster& inner, const Array& rest,
                const Array& fitted, double log_scale, bool adapt) {
  const Series values = as_series(rest);
  const Series forecasts = as_series(fitted);
  ProfileFit fit =
      released([&] { return with_profile(inner, pattern, values, forecasts, {log_scale, adapt}); });
  return fit_record(fit.state, fit.fitted);
}

const Family kFamily("profile", [](py::module_& module) {
  py::class_<Pattern>(module, "Pattern")
      .def(py::init([](const Array& z, std::size_t day, std::size_t days) {
        const Series values = as_series(z);
        return released([&] { return learn_pattern(values, day, days); });
      }))
      .def_property_readonly("types", [](const Pattern& self) { return self.calendar.types; })
      .def_property_readonly("next", [](const Pattern& self) { return to_array(self.next); })
      .def_property_readonly("held_out",
                             [](const Pattern& self) { return to_array(self.held_out); })
      .def_readonly("half_life", &Pattern::half_life)
      .def("wrap", wrap);
});

}  // namespace
}  // namespace waycast::bindings::profile_family
