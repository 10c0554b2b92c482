#include "calendar/clock.hpp"

#include <algorithm>
#include <cmath>

#include "calendar/fields.hpp"
#include "waycast/error.hpp"

namespace waycast::calendar {
namespace {

using Unit = Timeline::Unit;

constexpr std::int64_t kFinestSlot = 60'000'000;
constexpr std::int64_t kFarthestDay = 4'000'000;
constexpr std::int64_t kFarthestTime = kFarthestDay * kDay;
constexpr std::size_t kMostNames = 4096;
constexpr std::size_t kMostSlots = 1U << 20U;
constexpr std::int64_t kChristmas = 299;  // From 1 March.
constexpr std::int64_t kTurnOfYearStart = kChristmas - 4;

bool within(std::int64_t value, std::int64_t limit) { return -limit <= value && value <= limit; }

bool all_within(const std::vector<std::int64_t>& values, std::int64_t limit) {
  return std::ranges::all_of(values, [&](std::int64_t value) { return within(value, limit); });
}

std::size_t weekday_of(std::int64_t day) { return floor_modulo(day + 3, 7); }

void almanac_fields(auto& almanac, auto& visit) {
  visit(almanac.holidays, almanac.names, almanac.weekend, almanac.changes, almanac.offsets);
}

void timeline_fields(auto& timeline, auto& visit) {
  visit(timeline.unit, timeline.start, timeline.step, timeline.day, timeline.week, timeline.year);
}

}  // namespace

void check_almanac(const Almanac& almanac) {
  require(
      almanac.names.size() == almanac.holidays.size() && std::ranges::is_sorted(almanac.holidays) &&
          all_within(almanac.holidays, kFarthestDay) &&
          std::ranges::all_of(almanac.names, [](std::size_t name) { return name < kMostNames; }),
      "the holidays must be in order of date, with a name each");
  require(almanac.offsets.size() == almanac.changes.size() + 1 &&
              std::ranges::is_sorted(almanac.changes) &&
              all_within(almanac.changes, kFarthestTime) && all_within(almanac.offsets, kDay),
          "the clock's changes must be in order, with an offset before and after each");
}

Date date_of(std::int64_t day) {
  // Four centuries from a 1 March repeat exactly, and their months follow a line.
  const auto of_era = static_cast<int>(floor_modulo(day + 719'468, 146'097));
  const int year = (of_era - of_era / 1460 + of_era / 36'524 - of_era / 146'096) / 365;
  const int of_year = of_era - (365 * year + year / 4 - year / 100);
  const int month = (5 * of_year + 2) / 153;
  return {(month + 2) % 12 + 1, of_year - (153 * month + 2) / 5 + 1,
          static_cast<std::size_t>(of_year)};
}

Clock::Clock(const Timeline& timeline, std::shared_ptr<const Almanac> almanac,
             std::vector<Event> events)
    : timeline_(timeline), almanac_(std::move(almanac)), events_(std::move(events)) {
  const bool timed = timeline.unit == Unit::kMicroseconds;
  require(almanac_ && timeline.unit <= Unit::kWeekdays &&
              within(timeline.start, timed ? kFarthestTime : kFarthestDay) && timeline.step > 0 &&
              timeline.step <= (timed ? 92 * kDay : 1) &&
              (timeline.step < kDay || timeline.step % kDay == 0),
          "the time step must be under a day, or whole days up to a quarter of a year");
  if (!dated()) {
    require(timeline.day >= 1 && timeline.day <= kMostSlots && timeline.week >= 1 &&
                timeline.week <= kLongestWeek &&
                (timeline.year == 0 || (timeline.year >= 2 && timeline.year < 1e9)),
            "the season lengths are out of range");
    require(events_.empty() && almanac_->holidays.empty(), "holidays and events need dates");
    slots_ = timeline.day;
    return;
  }
  if (timed) {
    const std::int64_t width = std::max(timeline.step, kFinestSlot);
    slots_ = static_cast<std::size_t>((kDay + width - 1) / width);
    span_ = std::max<std::int64_t>(timeline.step / kDay, 1);
  }
  timeline_.week = span_ % 7 == 0 ? 1 : 7;
  timeline_.year = 365.2425 / static_cast<double>(span_) * (timed ? 1 : 5.0 / 7);
  weekend_ = span_ == 1 ? almanac_->weekend : 0;
  for (const std::size_t name : almanac_->names)
    holiday_names_ = std::max(holiday_names_, name + 1);
  std::ranges::stable_sort(events_, {}, &Event::start);
  for (const Event& event : events_) {
    require(within(event.start, kFarthestTime) && within(event.end, kFarthestTime) &&
                event.start < event.end && event.name < kMostNames,
            "an event must end after it starts, and there may be 4,096 names of events at most");
    event_names_ = std::max(event_names_, event.name + 1);
    ends_.push_back(ends_.empty() ? event.end : std::max(ends_.back(), event.end));
  }
}

void Clock::set_rhythm(std::size_t first_slot, std::size_t week, std::size_t weekend) {
  timeline_.week = week;
  timeline_.start = static_cast<std::int64_t>(first_slot);
  weekend_ = weekend;
}

std::size_t Clock::steps_in_week() const {
  if (timeline_.unit == Unit::kWeekdays) return 5;
  if (!dated() || timeline_.step >= kDay) return slots_ * week();
  return static_cast<std::size_t>((7 * kDay + timeline_.step / 2) / timeline_.step);
}

Clock::Local Clock::local_time(std::size_t step) const {
  // Time stands still some 10,000 years on, where it would otherwise overflow.
  const bool near = static_cast<double>(step) * static_cast<double>(timeline_.step) <
                    static_cast<double>(kFarthestTime);
  const std::int64_t time =
      timeline_.start + (near ? static_cast<std::int64_t>(step) * timeline_.step : kFarthestTime);
  const auto& changes = almanac_->changes;
  const auto next = std::ranges::upper_bound(changes, time);
  return {time + almanac_->offsets[static_cast<std::size_t>(next - changes.begin())],
          next == changes.end() ? kFarthestTime : *next - time};
}

Run Clock::run(std::size_t step) const {
  if (timeline_.unit != Unit::kMicroseconds || timeline_.step >= kDay) {
    const std::int64_t count = static_cast<std::int64_t>(step) +
                               (timeline_.unit == Unit::kMicroseconds ? 0 : timeline_.start);
    if (slots_ == 1) return {count, 0, 1};
    const auto slots = static_cast<std::int64_t>(slots_);
    const std::size_t slot = floor_modulo(count, slots);
    return {floor_divide(count, slots), slot, slots_ - slot};
  }
  const Local local = local_time(step);
  const std::int64_t period = floor_divide(local.time, kDay);
  const std::int64_t time = local.time - period * kDay;
  if (timeline_.step < kFinestSlot)
    return {period, static_cast<std::size_t>(time / kFinestSlot), 1};
  const std::int64_t left = std::min(kDay - time, local.until_change);
  return {period, static_cast<std::size_t>(time / timeline_.step),
          static_cast<std::size_t>((left + timeline_.step - 1) / timeline_.step)};
}

std::int64_t Clock::day(std::int64_t period) const {
  // Weekdays count from the Monday before 1 January 1970.
  if (timeline_.unit == Unit::kWeekdays) return period + 2 * floor_divide(period, 5) - 3;
  if (timeline_.step < kDay) return period;
  return floor_divide(timeline_.start, kDay) + std::min(period * span_, kFarthestDay);
}

std::int64_t Clock::period_of(std::int64_t day) const {
  require(within(day, kFarthestDay), "a day is out of range");
  if (timeline_.unit == Unit::kWeekdays) return day + 3 - 2 * floor_divide(day + 3, 7);
  return timeline_.step < kDay ? day
                               : floor_divide(day - floor_divide(timeline_.start, kDay), span_);
}

std::size_t Clock::weekday(std::int64_t period) const {
  if (week() == 1) return 0;
  return dated() ? weekday_of(day(period))
                 : floor_modulo(period, static_cast<std::int64_t>(week()));
}

double Clock::time_of_year(std::int64_t period) const {
  const double years =
      dated() ? static_cast<double>(day(period)) / 365.2425 : static_cast<double>(period) / year();
  return years - std::floor(years);
}

std::size_t Clock::first_open(std::int64_t time) const {
  return static_cast<std::size_t>(std::ranges::upper_bound(ends_, time) - ends_.begin());
}

bool Clock::keeps_christmas() const {
  return std::ranges::any_of(
      almanac_->holidays, [](std::int64_t day) { return date_of(day).day_of_year == kChristmas; });
}

bool Clock::has_timed_events() const {
  return std::ranges::any_of(events_, [&](const Event& event) { return timed(event); });
}

Occasion Clock::occasion(std::int64_t period) const {
  Occasion occasion;
  occasion.period = period;
  occasion.weekday = weekday(period);
  occasion.weekend = weekend(occasion.weekday);
  if (!dated()) return occasion;
  const std::int64_t first = day(period);
  const Date date = date_of(first);
  const auto of_year = static_cast<std::int64_t>(date.day_of_year);
  // A longer period is known by how far it is from the one that holds Christmas.
  const std::int64_t turn =
      span_ == 1 ? of_year - kTurnOfYearStart : 1 - floor_divide(kChristmas - of_year, span_);
  if (turn >= 0 && turn < static_cast<std::int64_t>(span_ == 1 ? kTurnOfYearDays : 4)) {
    occasion.turn_of_year = static_cast<std::size_t>(turn);
  }
  if (span_ == 1 && date.day == 1) occasion.turn_of_month = 1;
  if (span_ == 1 && date.day >= 28 && date_of(first + 1).day == 1) occasion.turn_of_month = 0;
  each_event(period, [&](std::size_t name, double /*share*/) { occasion.event = name; });
  place_holidays(occasion, first);
  return occasion;
}

void Clock::place_holidays(Occasion& occasion, std::int64_t first_day) const {
  const auto& days = almanac_->holidays;
  const auto reach = static_cast<std::int64_t>(span_ == 1 ? kNeighbourDays : 1);
  auto i = static_cast<std::size_t>(std::ranges::lower_bound(days, first_day - reach * span_) -
                                    days.begin());
  for (; i < days.size() && days[i] < first_day + (reach + 1) * span_; ++i) {
    const std::int64_t offset = floor_divide(days[i] - first_day, span_);
    const Neighbour neighbour{almanac_->names[i], static_cast<std::size_t>(std::abs(offset))};
    Neighbour& side = offset < 0 ? occasion.before : occasion.after;
    if (offset != 0 && neighbour.distance < side.distance) side = neighbour;
    if (offset == 0 && occasion.holiday == kNone) occasion.holiday = neighbour.name;
  }
  if (span_ > 1 || occasion.holiday != kNone) return;
  const bool off_before = weekend((occasion.weekday + 6) % 7);
  const bool off_after = weekend((occasion.weekday + 1) % 7);
  const std::size_t since = occasion.before.distance;
  const std::size_t until = occasion.after.distance;
  if (occasion.weekend) {
    occasion.long_weekend = since == (off_before ? 2 : 1) || until == (off_after ? 2 : 1);
  } else {
    occasion.bridge = (since == 1 && !off_before && (off_after || until == 1)) ||
                      (until == 1 && !off_after && off_before);
  }
}

void Clock::save(Writer& writer) const {
  Saver saver(writer);
  timeline_fields(timeline_, saver);
  saver(events_, weekend_);
  writer.shared(almanac_);
}

Clock Clock::load(Reader& reader) {
  Loader loader(reader);
  Timeline timeline;
  std::vector<Event> events;
  std::size_t weekend = 0;
  timeline_fields(timeline, loader);
  loader(events, weekend);
  Clock clock(timeline, reader.shared<Almanac>(), std::move(events));
  clock.weekend_ = weekend;
  return clock;
}

}  // namespace waycast::calendar

namespace waycast {

void Almanac::save(Writer& writer) const {
  calendar::Saver saver(writer);
  calendar::almanac_fields(*this, saver);
}

Almanac Almanac::restore(Reader& reader) {
  Almanac almanac;
  calendar::Loader loader(reader);
  calendar::almanac_fields(almanac, loader);
  calendar::check_almanac(almanac);
  return almanac;
}

}  // namespace waycast
