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
                std::optional<std::size_t> start,
                const std::vector<std::pair<std::size_t, std::ptrdiff_t>>& changes,
                std::size_t held_out) {
  HeldSeries held{y, x, {as_series(y), as_matrix(x), places, start, {}, held_out}};
  for (const auto& [at, shift] : changes) held.view.changes.push_back({at, shift});
  return held;
}

std::vector<PooledSeries> views_of(const std::vector<HeldSeries>& table) {
  std::vector<PooledSeries> views;
  views.reserve(table.size());
  for (const HeldSeries& series : table) views.push_back(series.view);
  return views;
}

PooledOptions options_of(const py::dict& given) {
  const auto count = [&](const char* name) { return given[name].cast<std::size_t>(); };
  return {{count("season_length"), given["weekly"].cast<bool>()},
          count("covariates"),
          count("horizon"),
          count("hidden"),
          count("steps"),
          count("seed"),
          count("threads"),
          {}};
}

py::object learn(const std::vector<HeldSeries>& table, const py::dict& settings,
                 const py::function& advance) {
  PooledOptions options = options_of(settings);
  int percent = 0;
  options.progress = [&](double share) {
    for (; percent + 1 <= 100 * share; ++percent) {
      const py::gil_scoped_acquire locked;
      advance();
    }
  };
  PooledNetworks networks = released([&] { return learn_pooled(views_of(table), options); });
  return record({{"finished", std::move(networks.finished)}, {"trial", std::move(networks.trial)}});
}

py::object fit(const Forecaster& learnt, const HeldSeries& series, bool with_fitted) {
  PooledFit result = released([&] { return fit_pooled(learnt, series.view, with_fitted); });
  return fit_record(result.state, result.fitted);
}

py::object examples(const std::vector<HeldSeries>& table, const py::dict& settings) {
  const PooledOptions options = options_of(settings);
  const PooledExamples drawn = released([&] { return pooled_examples(views_of(table), options); });
  return record({{"rows", to_array(drawn.rows, drawn.targets.size(), drawn.width)},
                 {"targets", to_array(drawn.targets)}});
}

py::object loss(std::size_t hidden, const Array& weights, const Array& rows, const Array& targets) {
  std::vector<double> gradient;
  const double value =
      pooled_loss(hidden, as_series(weights), as_matrix(rows), as_series(targets), gradient);
  return record({{"value", value}, {"gradient", to_array(gradient)}});
}

const Family kFamily("pooled", [](py::module_& module) {
  py::class_<HeldSeries>(module, "Series")
      .def(py::init(&hold), "y"_a, "x"_a, "places"_a, "start"_a, "changes"_a, "held_out"_a);
  module.def("learn", learn, "table"_a, "settings"_a, "advance"_a);
  module.def("fit", fit, "learnt"_a, "series"_a, "with_fitted"_a);
  module.def("examples", examples, "table"_a, "settings"_a);
  module.def("loss", loss, "hidden"_a, "weights"_a, "rows"_a, "targets"_a);
});

}  // namespace
}  // namespace waycast::bindings::pooled_family
