#include "calendar/closures.hpp"

#include <algorithm>
#include <cmath>

namespace waycast::calendar {
namespace {

constexpr std::uint8_t kShut = 2;
constexpr std::size_t kDates = 366;

/// How often something came round, and what was there.
struct Tally {
  double passes = 0, zeros = 0, missing = 0;

  void add(double value) {
    passes += 1;
    zeros += value == 0 ? 1 : 0;
    missing += std::isnan(value) ? 1 : 0;
  }
  void operator+=(const Tally& other) {
    passes += other.passes;
    zeros += other.zeros;
    missing += other.missing;
  }
  double filled() const { return passes - zeros - missing; }
  /// A rare stray reading does not count.
  bool empty() const { return passes > 0 && filled() * 50 <= passes; }
  /// The chance of this tally, if its times were like those of `usual`.
  double chance(const Tally& usual) const {
    const double all = usual.passes + 1;
    return std::pow((usual.zeros + 0.5) / all, zeros) *
           std::pow((usual.missing + 0.5) / all, missing);
  }
  bool closed(const Tally& usual, double level) const {
    return empty() && (zeros > 0 || missing > 1) && chance(usual) < level;
  }
};

/// Each period as one value: 1 if anything was there, else 0 if anything was seen, else NaN.
/// That of the next step is left out while it is empty, since it has not had its chance.
std::vector<double> by_period(const History& history, Series y) {
  std::vector<double> periods(history.occasions.size(), kMissing);
  for (std::size_t t = 0; t < y.size(); ++t) {
    double& period = periods[history.places[t].period];
    if (!std::isnan(y[t]) && period != 1) period = y[t] == 0 ? 0 : 1;
  }
  if (periods.back() != 1) periods.pop_back();
  return periods;
}

Tally sum_of_open(std::span<const Tally> tallies) {
  Tally sum;
  for (const Tally& tally : tallies) {
    if (!tally.empty()) sum += tally;
  }
  return sum;
}

/// Calls `visit(first, length)` for each longest stretch of a circle on which `holds`.
void each_stretch(std::size_t n, auto&& holds, auto&& visit) {
  for (std::size_t first = 0; first < n; ++first) {
    if (!holds(first) || holds((first + n - 1) % n)) continue;
    std::size_t length = 1;
    while (holds((first + length) % n)) ++length;
    visit(first, length);
  }
}

void drop_if_unused(std::vector<std::uint8_t>& marks) {
  if (std::ranges::count(marks, kShut) == 0) marks = std::vector<std::uint8_t>();
}

}  // namespace

Closures::Closures(const Clock& clock, const History& history, Series y, MatrixView x) {
  if (std::ranges::none_of(y, [](double value) { return value == 0 || std::isnan(value); })) return;
  if (clock.dated()) find_dates(clock, history, y);
  find_cells(clock, history, y);
  find_occasions(clock, history, y);
  find_flags(clock, history, y, x);
  any_ =
      !(cells_.empty() && dates_.empty() && holidays_.empty() && events_.empty() && flags_.empty());
}

/// A season is closed if it was empty in two years or more, and little else was.
void Closures::find_dates(const Clock& clock, const History& history, Series y) {
  const auto periods = by_period(history, y);
  std::vector<Tally> dates(kDates);
  std::vector<Tally> weekdays(clock.week());
  for (std::size_t p = 0; p < periods.size(); ++p) {
    const Occasion& occasion = history.occasions[p];
    weekdays[occasion.weekday].add(periods[p]);
    for (std::int64_t day = 0; day < clock.span(); ++day)
      dates[date_of(clock.day(occasion.period) + day).day_of_year].add(periods[p]);
  }
  const Tally open_days = sum_of_open(weekdays);
  const double all_empty =
      (open_days.passes - open_days.filled()) * static_cast<double>(clock.span());
  dates_.resize(kDates);
  each_stretch(
      kDates, [&](std::size_t date) { return dates[date].filled() == 0; },
      [&](std::size_t first, std::size_t length) {
        Tally season;
        for (std::size_t i = 0; i < length; ++i) season += dates[(first + i) % kDates];
        const double days =
            static_cast<double>(length) * open_days.passes / static_cast<double>(periods.size());
        const bool repeated =
            season.passes >= (clock.steps_in_week() == 5 ? 1.2 : 1.7) * static_cast<double>(length);
        const bool seasonal = days >= 14 && season.passes >= 0.6 * all_empty;
        if (!repeated || !seasonal) return;
        for (std::size_t i = 0; i < length; ++i) dates_[(first + i) % kDates] = kShut;
        unseen_in_year_ = unseen_in_year_ || season.zeros == 0;
      });
  drop_if_unused(dates_);
}

void Closures::find_cells(const Clock& clock, const History& history, Series y) {
  const std::size_t slots = clock.slots();
  const auto periods = by_period(history, y);
  std::vector<Tally> weekdays(clock.week());
  std::vector<bool> counted(history.occasions.size());
  for (std::size_t p = 0; p < periods.size(); ++p) {
    const Occasion& occasion = history.occasions[p];
    if (occasion.holiday != kNone || of_period(clock, occasion)) continue;
    weekdays[occasion.weekday].add(periods[p]);
    counted[p] = periods[p] == 1;
  }
  std::vector<Tally> cells(clock.week() * slots);
  for (std::size_t t = 0; slots > 1 && t < y.size(); ++t) {
    if (counted[history.places[t].period])
      cells[history.occasion(t).weekday * slots + history.places[t].slot].add(y[t]);
  }
  cells_.resize(cells.size());
  const auto close = [&](std::size_t cell, const Tally& evidence) {
    cells_[cell] = kShut;
    unseen_in_week_ = unseen_in_week_ || evidence.zeros == 0;
  };
  // Whole days of the week, times of every day, and times of one day of the week.
  for (std::size_t day = 0; day < clock.week(); ++day) {
    if (weekdays[day].passes < 2 || !weekdays[day].closed(sum_of_open(weekdays), 0.003)) continue;
    for (std::size_t slot = 0; slot < slots; ++slot) close(day * slots + slot, weekdays[day]);
  }
  std::vector<Tally> times(slots), open_times(slots);
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    times[cell % slots] += cells[cell];
    if (!cells[cell].empty()) open_times[cell % slots] += cells[cell];
  }
  each_stretch(
      slots, [&](std::size_t slot) { return times[slot].empty(); },
      [&](std::size_t first, std::size_t length) {
        Tally stretch;
        for (std::size_t i = 0; i < std::min<std::size_t>(length, 4); ++i)
          stretch += times[(first + i) % slots];
        const Tally& before = times[(first + slots - 1) % slots];
        if (times[first].passes < 3 || !stretch.closed(before, 1e-4) ||
            !stretch.closed(times[(first + length) % slots], 1e-4))
          return;
        for (std::size_t day = 0; day < clock.week(); ++day) {
          for (std::size_t i = 0; i < length; ++i)
            close(day * slots + (first + i) % slots, stretch);
        }
      });
  const double level = 1e-3 / static_cast<double>(cells.size());
  const Tally open = sum_of_open(cells);
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    const Tally& tally = cells[cell];
    if (tally.passes > 2 && tally.closed(open, level) &&
        tally.closed(open_times[cell % slots], 20 * level))
      close(cell, tally);
  }
  drop_if_unused(cells_);
}

void Closures::find_occasions(const Clock& clock, const History& history, Series y) {
  if (clock.span() > 1 || clock.holiday_names() + clock.event_names() == 0) return;
  const auto periods = by_period(history, y);
  std::vector<Tally> holidays(clock.holiday_names()), events(clock.event_names());
  Tally usual, every_holiday;
  for (std::size_t p = 0; p < periods.size(); ++p) {
    const Occasion& occasion = history.occasions[p];
    if (of_period(clock, occasion)) continue;
    if (occasion.holiday != kNone) {
      holidays[occasion.holiday].add(periods[p]);
      every_holiday.add(periods[p]);
    } else if (occasion.event == kNone) {
      usual.add(periods[p]);
    }
    clock.each_event(occasion.period,
                     [&](std::size_t name, double /*share*/) { events[name].add(periods[p]); });
  }
  const bool all_closed = every_holiday.passes > 2 && every_holiday.closed(usual, 1e-3);
  for (const Tally& tally : holidays)
    holidays_.push_back(all_closed || tally.closed(usual, 0.005) ? kShut : 0);
  // An outage during an event that came once says nothing about the next.
  for (const Tally& tally : events)
    events_.push_back(tally.zeros > 0 && tally.closed(usual, 0.005) ? kShut : 0);
  drop_if_unused(holidays_);
  drop_if_unused(events_);
}

void Closures::find_flags(const Clock& clock, const History& history, Series y, MatrixView x) {
  if (x.columns == 0) return;
  std::vector<std::size_t> steps;
  for (std::size_t t = 0; t < y.size(); ++t) {
    const Occasion& occasion = history.occasion(t);
    const std::size_t cell = occasion.weekday * clock.slots() + history.places[t].slot;
    if (!std::isnan(y[t]) && (cells_.empty() || cells_[cell] == 0) && !of_period(clock, occasion))
      steps.push_back(t);
  }
  for (std::size_t column = 0; column < x.columns && !steps.empty(); ++column) {
    std::array<double, 2> values{x.row(steps[0])[column], kMissing};
    std::array<Tally, 2> tallies{};
    const bool binary = std::ranges::all_of(steps, [&](std::size_t t) {
      const double value = x.row(t)[column];
      if (value != values[0] && std::isnan(values[1])) values[1] = value;
      tallies[value == values[0] ? 0 : 1].add(y[t]);
      return value == values[0] || value == values[1];
    });
    for (std::size_t side = 0; binary && side < 2; ++side) {
      if (tallies[side].closed(tallies[1 - side], 0.005)) flags_.push_back({column, values[side]});
    }
  }
}

std::optional<Part> Closures::of_period(const Clock& clock, const Occasion& occasion) const {
  if (!dates_.empty() &&
      dates_[date_of(clock.day(occasion.period) + clock.span() / 2).day_of_year] != 0)
    return Part::kYear;
  if (!cells_.empty()) {
    const auto day = std::span(cells_).subspan(occasion.weekday * clock.slots(), clock.slots());
    if (std::ranges::find(day, 0) == day.end()) return Part::kWeek;
  }
  if (!holidays_.empty() && occasion.holiday != kNone && holidays_[occasion.holiday] != 0)
    return Part::kHolidays;
  std::optional<Part> cause;
  if (events_.empty()) return cause;
  clock.each_event(occasion.period, [&](std::size_t name, double /*share*/) {
    if (events_[name] != 0) cause = Part::kEvents;
  });
  return cause;
}

std::optional<Part> Closures::of_step(std::size_t cell, const double* x) const {
  if (!cells_.empty() && cells_[cell] != 0) return Part::kDay;
  for (const Flag& flag : flags_) {
    if (x[flag.column] == flag.value) return Part::kCovariates;
  }
  return std::nullopt;
}

void Closures::reconsider(std::size_t cell, double value) {
  if (cells_.empty() || cells_[cell] == 0) return;
  cells_[cell] =
      value == 0 || std::isnan(value) ? kShut : static_cast<std::uint8_t>(cells_[cell] - 1);
}

bool Closures::fits(const Clock& clock, std::size_t covariates) const {
  const auto sized = [](const Marks& marks, std::size_t size) {
    return marks.empty() || marks.size() == size;
  };
  return sized(cells_, clock.week() * clock.slots()) && sized(dates_, clock.dated() ? kDates : 0) &&
         sized(holidays_, clock.holiday_names()) && sized(events_, clock.event_names()) &&
         std::ranges::all_of(flags_, [&](const Flag& flag) { return flag.column < covariates; });
}

}  // namespace waycast::calendar
