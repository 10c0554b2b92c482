#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "waycast/forecaster.hpp"

namespace waycast {

class Reader;

/// What the calendar of a place says, for as far ahead as forecasts may go. Series share one.
/// Days count from 1 January 1970, and times are microseconds from its start.
struct Almanac {
  /// The holidays in order of date, and for each a number that stands for its name.
  std::vector<std::int64_t> holidays;
  std::vector<std::size_t> names;
  /// A bit for each day of the weekend, from Monday.
  std::size_t weekend = 0b1100000;
  /// Local time is UTC plus `offsets[i]` until `changes[i]`; the last offset holds for good.
  std::vector<std::int64_t> changes;
  std::vector<std::int64_t> offsets{0};

  static constexpr std::string_view kKind = "almanac";
  void save(Writer& writer) const;
  static Almanac restore(Reader& reader);
};

/// Something that the user knows of, from the local time `start` until just before `end`.
struct Event {
  std::int64_t start = 0;
  std::int64_t end = 0;
  std::size_t name = 0;
};

/// When a series' observations fall.
struct Timeline {
  enum class Unit : std::uint8_t { kSteps, kMicroseconds, kWeekdays };

  Unit unit = Unit::kSteps;
  /// The first observation's time, and the distance between two. With steps of several days, the
  /// time is that of the first day covered.
  std::int64_t start = 0;
  std::int64_t step = 1;
  /// The cycles of plain steps: the steps in a day, and the days in a week and a year (0 if none).
  std::size_t day = 1;
  std::size_t week = 1;
  double year = 0;
};

/// The parts of a forecast, in the series' units. They add up to its mean.
enum class Part : std::uint8_t {
  kLevel,
  kWeek,
  kYear,
  kHolidays,
  kEvents,
  kDay,
  kCovariates,
  kRecent
};
inline constexpr std::size_t kParts = 8;

struct CalendarFit {
  std::unique_ptr<Forecaster> state;
  std::vector<double> fitted;
  /// The observations that were held to be incidents, and so taught the model little.
  std::vector<std::size_t> outliers;
  /// For each covariate, the effect of one more unit near its mean.
  std::vector<double> slopes;
  bool multiplicative = false;
  bool relative_slopes = false;
  /// Whether some time of the week, or of the year, is taken for closed for want of any row.
  bool unseen_in_week = false;
  bool unseen_in_year = false;
};

/// Fits a level, a week, a year, holidays, events and covariates; and below a day, its shape.
/// If it `may_close`, times that never have a value other than zero are forecast as zero.
CalendarFit fit_calendar(Series y, MatrixView x, const Timeline& timeline,
                         std::shared_ptr<const Almanac> almanac, std::vector<Event> events,
                         bool may_close = true);

/// A row of `h` for each Part. `state` comes from `fit_calendar`, as in the next function.
std::vector<double> calendar_parts(const Forecaster& state, std::size_t h, MatrixView x);

/// What the holidays, and the events, add at each of some local times, as shares of a usual day.
struct DayShares {
  std::vector<double> holidays;
  std::vector<double> events;
};
DayShares calendar_shares(const Forecaster& state, std::span<const std::int64_t> times);

/// Each day of a dated series, and its distance from the same weekday in the weeks around it, as a
/// share of that. The size is NaN where it is missing.
struct OddDays {
  std::vector<std::int64_t> days;
  std::vector<double> sizes;
};
OddDays odd_days(Series y, const Timeline& timeline, std::shared_ptr<const Almanac> almanac);

}  // namespace waycast
