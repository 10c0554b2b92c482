#include "waycast/calendar.hpp"

#include "common.hpp"

namespace waycast::bindings::calendar_family {
namespace {

using Integers = py::array_t<std::int64_t, kPlainLayout>;

template <class T>
std::vector<T> as_vector(const Integers& values) {
  return {values.data(), values.data() + values.size()};
}

/// Python has no const, so an almanac reaches it inside this.
struct SharedAlmanac {
  std::shared_ptr<const Almanac> shared;
};

SharedAlmanac make_almanac(const Integers& holidays, const Integers& names, std::size_t weekend,
                           const Integers& changes, const Integers& offsets) {
  return {std::make_shared<const Almanac>(
      Almanac{as_vector<std::int64_t>(holidays), as_vector<std::size_t>(names), weekend,
              as_vector<std::int64_t>(changes), as_vector<std::int64_t>(offsets)})};
}

/// `events` has rows of start, end and name.
py::dict fit(const Array& y, const Array& x, const Timeline& timeline, const SharedAlmanac& almanac,
             const Integers& events, bool may_close) {
  require(events.ndim() == 2 && events.shape(1) == 3, "the events need three columns");
  std::vector<Event> listed;
  for (const std::int64_t* row = events.data(); row != events.data() + events.size(); row += 3) {
    listed.push_back({row[0], row[1], static_cast<std::size_t>(row[2])});
  }
  const Series values = as_series(y);
  const MatrixView matrix = as_matrix(x);
  CalendarFit found = released([&] {
    return fit_calendar(values, matrix, timeline, almanac.shared, std::move(listed), may_close);
  });
  return py::dict(
      "state"_a = std::move(found.state), "fitted"_a = to_array(found.fitted),
      "outliers"_a = found.outliers, "slopes"_a = found.slopes,
      "multiplicative"_a = found.multiplicative, "relative_slopes"_a = found.relative_slopes,
      "unseen_in_week"_a = found.unseen_in_week, "unseen_in_year"_a = found.unseen_in_year);
}

Array parts(const Forecaster& state, const Array& x) {
  const MatrixView matrix = as_matrix(x);
  return to_array(released([&] { return calendar_parts(state, matrix.rows, matrix); }), kParts,
                  matrix.rows);
}

py::tuple shares(const Forecaster& state, const Integers& days) {
  const auto listed = as_vector<std::int64_t>(days);
  const DayShares found = released([&] { return calendar_shares(state, listed); });
  return py::make_tuple(to_array(found.holidays), to_array(found.events));
}

py::tuple odd(const Array& y, const Timeline& timeline, const SharedAlmanac& almanac) {
  const Series values = as_series(y);
  const OddDays found = released([&] { return odd_days(values, timeline, almanac.shared); });
  return py::make_tuple(Integers(static_cast<py::ssize_t>(found.days.size()), found.days.data()),
                        to_array(found.sizes));
}

const Family kFamily("calendar", [](py::module_& module) {
  using Unit = Timeline::Unit;
  py::class_<SharedAlmanac>(module, "Almanac").def(py::init(&make_almanac));
  py::class_<Timeline>(module, "Timeline")
      .def_static("of_microseconds",
                  [](std::int64_t start, std::int64_t step) {
                    return Timeline{Unit::kMicroseconds, start, step};
                  })
      .def_static("of_weekdays",
                  [](std::int64_t start) { return Timeline{Unit::kWeekdays, start}; })
      .def_static("of_steps", [](std::size_t day, std::size_t week, double year) {
        return Timeline{Unit::kSteps, 0, 1, day, week, year};
      });
  module.def("fit", fit).def("parts", parts).def("shares", shares).def("odd_days", odd);
});

}  // namespace
}  // namespace waycast::bindings::calendar_family
