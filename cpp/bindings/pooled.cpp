#include "waycast/pooled.hpp"

#include "common.hpp"

namespace waycast::bindings::pooled_family {
namespace {

// Keeps alive the arrays that its view points into.
struct HeldSeries {
  Array y;
  Array x;
  PooledSeries view;
};

HeldSeries hold(const Array& y, const Array& x, const std::vector<std::size_t>& places,
                std::optional<std::size_t> start, std::size_t held_out) {
  return {y, x, {as_series(y), as_matrix(x), places, start, held_out}};
}

py::object learn(const std::vector<HeldSeries>& table, std::size_t season_length, bool weekly,
                 std::size_t covariates, std::size_t horizon, std::size_t hidden, std::size_t steps,
                 std::uint64_t seed, std::size_t threads, const py::function& advance) {
  std::vector<PooledSeries> views;
  views.reserve(table.size());
  for (const HeldSeries& series : table) views.push_back(series.view);
  int shown = 0;
  const auto progress = [&](double share) {
    for (; shown + 1 <= 100 * share; ++shown) {
      const py::gil_scoped_acquire locked;
      advance();
    }
  };
  PooledNetworks networks = released([&] {
    return learn_pooled(
        views,
        {{season_length, weekly}, covariates, horizon, hidden, steps, seed, threads, progress});
  });
  return record({{"finished", std::move(networks.finished)}, {"trial", std::move(networks.trial)}});
}

py::object fit(const Forecaster& learnt, const HeldSeries& series) {
  PooledFit result = released([&] { return fit_pooled(learnt, series.view); });
  return fit_record(result.state, result.fitted, {});
}

const Family kFamily("pooled", [](py::module_& module) {
  py::class_<HeldSeries>(module, "Series")
      .def(py::init(&hold), "y"_a, "x"_a, "places"_a, "start"_a, "held_out"_a);
  module.def("learn", learn, "table"_a, "season_length"_a, "weekly"_a, "covariates"_a, "horizon"_a,
             "hidden"_a, "steps"_a, "seed"_a, "threads"_a, "advance"_a);
  module.def("fit", fit, "learnt"_a, "series"_a);
});

}  // namespace
}  // namespace waycast::bindings::pooled_family
