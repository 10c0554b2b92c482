#pragma once

#include <array>
#include <cmath>
#include <numbers>
#include <vector>

#include "calendar/clock.hpp"

namespace waycast::calendar {

/// A family of the regression's terms. Its members are shrunk alike.
enum Block : std::uint8_t {
  kWeekday,
  kAnnualWave,
  kMonthOfYear,
  kWeekOfYear,
  kWeekendMonth,
  kWeekendWeek,
  kTurnOfMonth,
  kHolidayPull,
  kHoliday,
  kAroundHoliday,
  kNamedPull,
  kNamed,
  kAroundNamed,
  kTurnOfYear,
  kTurnOfYearPull,
  kEvent,
  kEventWeekend,
  kBlocks
};

/// What the calendar adds to the level in one period, on the regression's scale.
struct Effect {
  double week = 0;
  double year = 0;
  double holidays = 0;
  double events = 0;
  /// The variance that is owed to holidays and events having been seen so seldom.
  double doubt = 0;

  double total() const { return week + year + holidays + events; }
};

/// The regression's terms and their coefficients.
struct Effects {
  bool yearly = false;
  /// For each weekday, how far the day of rest lies from it. A holiday goes some of that way.
  std::array<double, kLongestWeek> pull{};
  /// Each weekday's noise over that of all days.
  std::array<double, kLongestWeek> noise{};
  std::array<std::size_t, kBlocks + 1> starts{};
  std::vector<float> coefficients;
  /// The variances of the coefficients from kHolidayPull on.
  std::vector<float> doubts;

  static void fields(auto& self, auto& visit) {
    visit(self.yearly, self.pull, self.noise, self.starts, self.coefficients, self.doubts);
  }

  std::array<std::size_t, kBlocks + 1> layout(const Clock& clock) const;
  bool fits(const Clock& clock) const;
  Effect at(const Clock& clock, const Occasion& occasion) const;

  /// Calls `visit(block, index within it, value)` for each term that is not zero.
  void each_term(const Clock& clock, const Occasion& occasion, auto&& visit) const {
    visit(kWeekday, occasion.weekday, 1.0);
    if (yearly) each_yearly_term(clock, occasion, visit);
    if (occasion.turn_of_month != kNone) visit(kTurnOfMonth, occasion.turn_of_month, 1.0);
    each_holiday_term(occasion, visit);
    clock.each_event(occasion.period, [&](std::size_t name, double share) {
      visit(kEvent, name, share);
      if (occasion.weekend) visit(kEventWeekend, name, share);
    });
  }

 private:
  static constexpr std::size_t kMonths = 12;
  static constexpr std::size_t kWeeks = 52;
  static constexpr std::size_t kAroundKinds = 7;
  static constexpr std::size_t kDayKinds = 3;
  /// How much work usually stops on each day from 21 December on.
  static constexpr std::array<double, kTurnOfYearDays> kSlack{
      0, 0.2, 0.5, 1.6, 2, 1.3, 1, 1, 1, 1, 1.5, 2, 0.7, 0.4, 0.3, 0.2, 0.1};

  void each_yearly_term(const Clock& clock, const Occasion& occasion, auto&& visit) const {
    const double time = clock.time_of_year(occasion.period);
    const auto tents = [&](Block block, std::size_t knots, std::size_t first) {
      const double position = time * static_cast<double>(knots);
      const std::size_t knot = std::min(static_cast<std::size_t>(position), knots - 1);
      const double beyond = position - static_cast<double>(knot);
      visit(block, first + knot, 1 - beyond);
      visit(block, first + (knot + 1 == knots ? 0 : knot + 1), beyond);
    };
    // Two parabolas are as good as a sine here, and cheaper.
    const auto wave = [](double at) {
      return at < 0.5 ? 16 * at * (0.5 - at) : 16 * (at - 0.5) * (at - 1);
    };
    visit(kAnnualWave, 0, wave(time));
    visit(kAnnualWave, 1, wave(time < 0.75 ? time + 0.25 : time - 0.75));
    tents(kMonthOfYear, kMonths, 0);
    tents(kWeekOfYear, kWeeks, 0);
    if (!occasion.weekend) return;
    tents(kWeekendMonth, kMonths, 0);
    tents(kWeekendWeek, kWeeks, occasion.weekday % 2 * kWeeks);
  }

  void each_holiday_term(const Occasion& occasion, auto&& visit) const {
    const std::size_t off = occasion.weekend ? 1 : 0;
    const double towards_rest = pull[occasion.weekday];
    if (occasion.turn_of_year != kNone) {
      visit(kTurnOfYear, 2 * occasion.turn_of_year + off, 1.0);
      if (occasion.holiday == kNone) {
        visit(kTurnOfYearPull, occasion.turn_of_year, towards_rest);
        visit(kHolidayPull, 2, towards_rest * kSlack[occasion.turn_of_year]);
      }
    }
    if (occasion.holiday != kNone) {
      visit(kHolidayPull, 0, towards_rest);
      visit(kHoliday, off, 1.0);
      visit(kNamedPull, occasion.holiday, towards_rest);
      visit(kNamed, occasion.holiday, 1.0);
      return;
    }
    if (occasion.bridge) visit(kHolidayPull, 1, towards_rest);
    if (occasion.bridge) visit(kAroundHoliday, 0, 1.0);
    if (occasion.long_weekend) visit(kAroundHoliday, 1 + occasion.weekday % 2, 1.0);
    // A holiday's eve that was a bridge day once says little about its eve in midweek.
    const std::size_t kind = occasion.bridge ? 2 : off;
    for (std::size_t side = 0; side < 2; ++side) {
      const auto [name, distance] = side == 0 ? occasion.before : occasion.after;
      if (name == kNone) continue;
      if (distance == 1) visit(kAroundHoliday, 3 + 2 * side + off, 1.0);
      visit(kAroundNamed, ((name * 2 + side) * kNeighbourDays + distance - 1) * kDayKinds + kind,
            fading(distance));
    }
  }
  static double fading(std::size_t distance);
};

/// One value a period, on the regression's scale, with a weight of 0 where it is missing.
struct Periods {
  std::vector<Occasion> occasions;
  std::vector<double> values;
  std::vector<double> weights;
};

struct Regression {
  Effects effects;
  /// Each period's effect, and what that would have been without the periods around it.
  std::vector<double> fitted;
  std::vector<double> held_out;
  std::vector<double> doubts;
  /// The usual size of a residual.
  double noise = 0;
  /// The level's growth in a period, as far as it can be counted on.
  double drift = 0;
};

/// A robust ridge regression about a level that wanders. No residual under `grain` is an outlier.
Regression regress(const Clock& clock, const Periods& periods, double grain);

}  // namespace waycast::calendar
