#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

#include "common.hpp"
#include "waycast/intake.hpp"

namespace waycast::bindings::live_family {
namespace {

// A type of its own, or pybind11 would turn it into a list.
struct Lineup {
  States states;

  const std::shared_ptr<const Forecaster>& at(std::size_t place) const {
    require(place < states.size(), "there is no such member");
    return states[place];
  }
};

// How the Cython module borrows the list, and lends its own. A capsule owns nothing.
constexpr const char* kCapsule = "waycast.States";
constexpr std::size_t kMostCells = std::size_t{1} << 30U;
constexpr std::size_t kStatesInTask = 64;

using HabitNumbers = std::array<double, sizeof(Habits) / sizeof(double)>;

IntakeRules rules_of(const py::object& rules) {
  return {rules.attr("lateness").cast<std::size_t>(), rules.attr("merge").cast<Merge>(),
          rules.attr("zero_gaps").cast<bool>(), rules.attr("positive").cast<bool>()};
}

Start start_of(const Forecaster& model, std::int64_t step, const Array& habits, const Array& x) {
  HabitNumbers numbers{};
  require(as_series(habits).size() == numbers.size(), "the habits are not those of a sensor");
  std::ranges::copy(as_series(habits), numbers.begin());
  return {model, step, std::bit_cast<Habits>(numbers), as_series(x)};
}

Array habits(const Array& y, std::size_t season, const std::array<double, 5>& pooling) {
  const Series history = as_series(y);
  Habits found = released([&] { return habits_of(history, season); });
  std::tie(found.centre, found.scale, found.decay, found.total, found.count) =
      std::tuple_cat(pooling);
  return to_array(std::bit_cast<HabitNumbers>(found));
}

Lineup lineup_of(const std::vector<const Forecaster*>& originals) {
  Lineup lineup;
  for (const Forecaster* original : originals) {
    require(original != nullptr, "a member is absent");
    lineup.states.emplace_back(original->clone());
  }
  return lineup;
}

// Places count through `self` and then through `more`.
Lineup selected(const Lineup& self, const std::vector<std::size_t>& places, const Lineup* more) {
  Lineup chosen;
  for (const std::size_t place : places) {
    const bool own = more == nullptr || place < self.states.size();
    chosen.states.push_back(own ? self.at(place) : more->at(place - self.states.size()));
  }
  return chosen;
}

std::optional<Lineup> observed(const Lineup& self, const Array& rows,
                               std::optional<std::int64_t> now, bool record, std::size_t threads) {
  const Tick tick{as_matrix(rows), now, record, threads};
  States later = released([&] { return observe(self.states, tick); });
  if (later == self.states) return std::nullopt;
  return Lineup{std::move(later)};
}

py::object health(const Lineup& self) {
  std::vector<Health> all;
  all.reserve(self.states.size());
  for (const auto& feed : self.states) all.push_back(health_of(*feed));
  const auto column = [&](double (*pick)(const Health&)) {
    Array values(std::ssize(all));
    std::ranges::transform(all, values.mutable_data(), pick);
    return py::object(std::move(values));
  };
  using H = const Health&;
  return record(
      {{"status", column([](H h) { return static_cast<double>(h.status); })},
       {"step", column([](H h) { return static_cast<double>(h.step); })},
       {"due", column([](H h) { return h.due ? static_cast<double>(*h.due) : kMissing; })},
       {"last", column([](H h) { return h.habits.last; })},
       {"lowest", column([](H h) { return h.habits.lowest; })},
       {"silence", column([](H h) { return h.habits.silence; })},
       {"total", column([](H h) { return h.habits.total; })},
       {"count", column([](H h) { return h.habits.count; })},
       {"readings", column([](H h) { return h.readings; })},
       {"late", column([](H h) { return h.late; })},
       {"future", column([](H h) { return h.future; })},
       {"invalid", column([](H h) { return h.invalid; })},
       {"wild", column([](H h) { return h.wild; })},
       {"error", column([](H h) { return h.error; })},
       {"bias", column([](H h) { return h.bias; })},
       {"coverage", column([](H h) { return h.coverage; })}});
}

py::object memory(const Lineup& self, std::size_t place) {
  const Memory kept = memory_of(*self.at(place));
  return record({{"first", kept.first},
                 {"readings", py::object(to_array(kept.readings))},
                 {"wild_steps", py::object(to_array(kept.wild_steps))},
                 {"covariates", py::object(to_array(kept.covariates))}});
}

// For each member a row of `h` for each probability, after one of means if those are wanted.
// `x` has `h` rows for each member. What cannot be forecast is NaN.
Array forecasts(const Lineup& self, std::size_t h, const Array& x, bool means,
                const std::vector<double>& probabilities, std::size_t threads) {
  const std::size_t size = self.states.size(), rows = probabilities.size() + (means ? 1 : 0);
  require(h >= 1 && h <= kMostCells && size * rows <= kMostCells / h,
          "the forecast would be empty or hold over a billion numbers");
  require(std::ranges::all_of(probabilities, [](double p) { return p > 0 && p < 1; }),
          "a probability must lie strictly between 0 and 1");
  const MatrixView future = as_matrix(x);
  for (const auto& state : self.states) {
    require(state->covariates() == 0 ||
                (future.rows == size * h && future.columns == state->covariates()),
            "the covariates need a row for each step and a column for each one fitted");
  }
  Array out({size, rows, h});
  double* data = out.mutable_data();
  const auto fill = [&](std::size_t place) {
    const Forecaster& state = *self.states[place];
    const Series own(state.covariates() == 0 ? nullptr : future.row(place * h),
                     h * state.covariates());
    const std::span cells(data + place * rows * h, rows * h);
    try {
      require(std::ranges::all_of(own, [](double value) { return std::abs(value) <= 1e100; }),
              "unusable covariates");
      if (means) state.predict(h, own.data(), cells.data(), nullptr);
      if (!probabilities.empty())
        state.quantiles(h, own.data(), probabilities, cells.data() + (means ? h : 0));
      std::ranges::replace_if(cells, [](double value) { return std::isinf(value); }, kMissing);
    } catch (const Error&) {
      std::ranges::fill(cells, kMissing);
    }
  };
  released([&] {
    parallel_for((size + kStatesInTask - 1) / kStatesInTask, threads,
                 [&](std::size_t task, std::size_t) {
                   for (std::size_t place = task * kStatesInTask;
                        place < std::min(size, (task + 1) * kStatesInTask); ++place) {
                     check_interrupt();
                     fill(place);
                   }
                 });
  });
  return out;
}

Lineup copy_of(const py::capsule& capsule) {
  const void* states = PyCapsule_GetPointer(capsule.ptr(), kCapsule);
  if (states == nullptr) throw py::error_already_set();
  return {*static_cast<const States*>(states)};
}

const Family kFamily("live", [](py::module_& module) {
  bind_enum<Merge>(module, "Merge", {"mean", "sum", "last"});
  module.attr("LAST_READING") = offsetof(Habits, last) / sizeof(double);
  py::class_<Lineup>(module, "States")
      .def(py::init(&lineup_of))
      .def("__len__", [](const Lineup& self) { return self.states.size(); })
      .def("state", [](const Lineup& self, std::size_t place) { return self.at(place)->clone(); })
      .def("model",
           [](const Lineup& self, std::size_t place) { return model_of(*self.at(place)).clone(); })
      .def("selected", selected, "places"_a, "more"_a = nullptr)
      .def("observed", observed, "rows"_a, "now"_a, "record"_a, "threads"_a)
      .def("health", health)
      .def("memory", memory, "place"_a)
      .def("forecasts", forecasts, "h"_a, "x"_a, "means"_a, "probabilities"_a, "threads"_a)
      .def("_capsule", [](const Lineup& self) { return py::capsule(&self.states, kCapsule); })
      .def_static("_copy_of", copy_of);
  module.def("habits", habits, "y"_a, "season"_a, "pooling"_a = std::array<double, 5>{});
  module.def("feed", [](const Forecaster& model, std::int64_t step, const Array& known,
                        const Array& x, const py::object& rules, const Array& recent) {
    return make_feed(start_of(model, step, known, x), rules_of(rules), as_matrix(recent));
  });
  module.def("newcomer",
             [](std::int64_t step, std::size_t season, const py::object& rules, double guess) {
               return make_newcomer(step, season, rules_of(rules), guess);
             });
  module.def("with_model", [](const Lineup& feeds, std::size_t place, const Forecaster& model,
                              std::int64_t step, const Array& known, const Array& x) {
    const Start start = start_of(model, step, known, x);
    return released([&] { return with_model(*feeds.at(place), start); });
  });
});

}  // namespace
}  // namespace waycast::bindings::live_family
