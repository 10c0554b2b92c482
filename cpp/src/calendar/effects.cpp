#include "calendar/effects.hpp"

namespace waycast::calendar {
namespace {

constexpr double kNeighbourFade = 0.6;

}  // namespace

double Effects::fading(std::size_t distance) {
  return distance == 1 ? 1 : distance == 2 ? kNeighbourFade : kNeighbourFade * kNeighbourFade;
}

std::array<std::size_t, kBlocks + 1> Effects::layout(const Clock& clock) const {
  std::array<std::size_t, kBlocks> sizes{};
  sizes[kWeekday] = clock.week();
  if (yearly) {
    sizes[kAnnualWave] = 2;
    sizes[kMonthOfYear] = sizes[kWeekendMonth] = kMonths;
    sizes[kWeekOfYear] = kWeeks;
    sizes[kWeekendWeek] = 2 * kWeeks;
  }
  if (clock.dated()) {
    sizes[kTurnOfMonth] = sizes[kHoliday] = 2;
    sizes[kHolidayPull] = 3;
    sizes[kAroundHoliday] = kAroundKinds;
    sizes[kNamedPull] = sizes[kNamed] = clock.holiday_names();
    sizes[kAroundNamed] = clock.holiday_names() * kNeighbourDays * 2 * kDayKinds;
    sizes[kTurnOfYear] = 2 * kTurnOfYearDays;
    sizes[kTurnOfYearPull] = kTurnOfYearDays;
    sizes[kEvent] = sizes[kEventWeekend] = clock.event_names();
  }
  std::array<std::size_t, kBlocks + 1> firsts{};
  for (std::size_t block = 0; block < kBlocks; ++block)
    firsts[block + 1] = firsts[block] + sizes[block];
  return firsts;
}

bool Effects::fits(const Clock& clock) const {
  return (!yearly || clock.year() > 0) && starts == layout(clock) &&
         coefficients.size() == starts[kBlocks] &&
         doubts.size() == starts[kBlocks] - starts[kHolidayPull];
}

Effect Effects::at(const Clock& clock, const Occasion& occasion) const {
  Effect effect;
  each_term(clock, occasion, [&](Block block, std::size_t index, double value) {
    const std::size_t term = starts[block] + index;
    double& part = block == kWeekday      ? effect.week
                   : block < kHolidayPull ? effect.year
                   : block < kEvent       ? effect.holidays
                                          : effect.events;
    part += value * coefficients[term];
    if (block >= kHolidayPull) effect.doubt += value * value * doubts[term - starts[kHolidayPull]];
  });
  return effect;
}

}  // namespace waycast::calendar
