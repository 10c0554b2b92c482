#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <vector>

#include "waycast/archive.hpp"
#include "waycast/calendar.hpp"

namespace waycast::calendar {

inline constexpr std::int64_t kDay = 86'400'000'000;
inline constexpr std::size_t kLongestWeek = 14;
inline constexpr std::size_t kNone = SIZE_MAX;

constexpr std::int64_t floor_divide(std::int64_t a, std::int64_t b) {
  return a / b - (a % b < 0 ? 1 : 0);
}
constexpr std::size_t floor_modulo(std::int64_t a, std::int64_t b) {
  return static_cast<std::size_t>(a - floor_divide(a, b) * b);
}

/// Successive steps that fill successive slots of one period. A period is a day, or one step if
/// that is longer; a slot is a time of day on the local clock.
struct Run {
  std::int64_t period = 0;
  std::size_t slot = 0;
  std::size_t length = 1;
};

struct Date {
  int month = 1;
  int day = 1;
  /// 0 on 1 March, so that a leap day comes last.
  std::size_t day_of_year = 0;
};
Date date_of(std::int64_t day);

/// A holiday near a period, and how many periods lie between them.
struct Neighbour {
  std::size_t name = kNone;
  std::size_t distance = kNone;
};

/// What the calendar says of one period.
struct Occasion {
  std::int64_t period = 0;
  std::size_t weekday = 0;
  bool weekend = false;
  std::size_t holiday = kNone;
  Neighbour before, after;
  /// A lone working day between a holiday and another day off.
  bool bridge = false;
  /// A day of a weekend that a holiday lengthens.
  bool long_weekend = false;
  /// Its place among the days from just before Christmas until Epiphany.
  std::size_t turn_of_year = kNone;
  /// 0 on a month's last day and 1 on its first.
  std::size_t turn_of_month = kNone;
  /// The latest to start of the events that fill it.
  std::size_t event = kNone;

  bool ordinary() const {
    return holiday == kNone && event == kNone && turn_of_year == kNone && !bridge;
  }
};

inline constexpr std::size_t kTurnOfYearDays = 17;
inline constexpr std::size_t kNeighbourDays = 3;

/// Places a series' steps on the calendar.
class Clock {
 public:
  Clock() = default;
  Clock(const Timeline& timeline, std::shared_ptr<const Almanac> almanac,
        std::vector<Event> events);

  bool dated() const { return timeline_.unit != Timeline::Unit::kSteps; }
  std::size_t slots() const { return slots_; }
  std::size_t week() const { return timeline_.week; }
  /// The periods in a year, or 0.
  double year() const { return timeline_.year; }
  /// The days in a period.
  std::int64_t span() const { return span_; }
  std::size_t steps_in_week() const;
  std::size_t holiday_names() const { return holiday_names_; }
  std::size_t event_names() const { return event_names_; }

  bool keeps_christmas() const;

  Run run(std::size_t step) const;
  std::int64_t day(std::int64_t period) const;
  std::int64_t period_of(std::int64_t day) const;
  std::size_t weekday(std::int64_t period) const;
  bool weekend(std::size_t weekday) const { return (weekend_ >> weekday & 1U) != 0; }
  /// From 0 to 1.
  double time_of_year(std::int64_t period) const;
  Occasion occasion(std::int64_t period) const;

  /// Calls `visit(name, share)` for each event that fills some of the period's days.
  void each_event(std::int64_t period, auto&& visit) const {
    if (events_.empty()) return;
    const std::int64_t first = day(period);
    each_overlap(first * kDay, (first + span_) * kDay, [&](const Event& event) {
      if (timed(event)) return;
      const std::int64_t from = std::max(floor_divide(event.start, kDay), first);
      const std::int64_t to = std::min(floor_divide(event.end - 1, kDay) + 1, first + span_);
      visit(event.name, static_cast<double>(to - from) / static_cast<double>(span_));
    });
  }
  /// Events with times of day act on single steps, where those are shorter than a day.
  bool timed(const Event& event) const {
    return slots_ > 1 && (event.start % kDay != 0 || event.end % kDay != 0);
  }
  bool has_timed_events() const;
  /// Calls `visit(name)` for each timed event under way during a step.
  void each_timed_event(std::size_t step, auto&& visit) const {
    each_timed_event_from(local_time(step).time, visit);
  }
  void each_timed_event_from(std::int64_t time, auto&& visit) const {
    each_overlap(time, time + timeline_.step, [&](const Event& event) {
      if (timed(event)) visit(event.name);
    });
  }

  /// Plain steps have no midnight and no Sunday, so these are learnt.
  void set_rhythm(std::size_t first_slot, std::size_t week, std::size_t weekend);

  void save(Writer& writer) const;
  static Clock load(Reader& reader);

 private:
  struct Local {
    std::int64_t time;
    std::int64_t until_change;
  };
  Local local_time(std::size_t step) const;
  void place_holidays(Occasion& occasion, std::int64_t first_day) const;

  void each_overlap(std::int64_t from, std::int64_t to, auto&& visit) const {
    for (std::size_t i = first_open(from); i < events_.size() && events_[i].start < to; ++i) {
      if (events_[i].end > from) visit(events_[i]);
    }
  }
  std::size_t first_open(std::int64_t time) const;

  Timeline timeline_;
  std::shared_ptr<const Almanac> almanac_;
  std::vector<Event> events_;
  /// The latest end among the events up to each.
  std::vector<std::int64_t> ends_;
  std::size_t weekend_ = 0;
  std::size_t slots_ = 1;
  std::int64_t span_ = 1;
  std::size_t holiday_names_ = 0;
  std::size_t event_names_ = 0;
};

/// Throws unless the almanac is in order and within range.
void check_almanac(const Almanac& almanac);

}  // namespace waycast::calendar
