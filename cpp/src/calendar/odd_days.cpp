// How unlike its neighbours each day is, which is the evidence for a country's holidays.

#include "calendar/history.hpp"
#include "calendar/small_math.hpp"
#include "waycast/error.hpp"

namespace waycast {
namespace calendar {
namespace {

constexpr std::size_t kPartsOfDay = 8;
constexpr std::size_t kWeeksAround = 3;
constexpr std::size_t kDaysAround = 4;

/// The median of what lies up to `reach` strides on either side; NaN if too little does.
double around(std::span<const double> values, std::size_t at, std::size_t stride,
              std::size_t reach) {
  std::array<double, 2 * kDaysAround> found{};
  std::size_t count = 0;
  const std::size_t end = std::min(at + reach * stride + 1, values.size());
  for (std::size_t i = at - std::min(at / stride, reach) * stride; i < end; i += stride) {
    if (i == at || std::isnan(values[i])) continue;
    // An insertion without branches, since the order is anyone's guess.
    double value = values[i];
    for (std::size_t k = 0; k < count; ++k) {
      const double larger = std::max(found[k], value);
      found[k] = std::min(found[k], value);
      value = larger;
    }
    found[count++] = value;
  }
  return count < 2 ? kMissing : (found[(count - 1) / 2] + found[count / 2]) / 2;
}

}  // namespace
}  // namespace calendar

OddDays odd_days(Series y, const Timeline& timeline, std::shared_ptr<const Almanac> almanac) {
  using namespace calendar;
  require(!y.empty() && almanac, "the series is empty");
  check_almanac(*almanac);
  const Clock clock(timeline, std::move(almanac), {});
  require(clock.dated() && clock.span() == 1, "odd days need dates, a day apart at most");
  const History history(clock, y.size());
  const std::size_t days = history.occasions.size();
  const std::size_t parts = std::min(clock.slots(), kPartsOfDay);
  const std::size_t week = timeline.unit == Timeline::Unit::kWeekdays ? 5 : 7;

  std::vector<std::size_t> part_of(clock.slots());
  for (std::size_t slot = 0; slot < part_of.size(); ++slot)
    part_of[slot] = slot * parts / part_of.size();
  std::vector<double> means(days * parts), counts(days * parts);
  for (std::size_t t = 0; t < y.size(); ++t) {
    if (std::isnan(y[t])) continue;
    const std::size_t cell = history.places[t].period * parts + part_of[history.places[t].slot];
    means[cell] += y[t];
    counts[cell] += 1;
  }
  for (std::size_t cell = 0; cell < means.size(); ++cell)
    means[cell] = counts[cell] > 0 ? means[cell] / counts[cell] : kMissing;

  // Each part of a day against the same in the weeks around it, as a share of their size.
  std::vector<double> usual(means.size()), sizes(days), shifts(days);
  for (std::size_t cell = 0; cell < means.size(); ++cell) {
    usual[cell] = around(means, cell, week * parts, kWeeksAround);
    if (std::isnan(means[cell] - usual[cell])) continue;
    sizes[cell / parts] += std::abs(usual[cell]);
    shifts[cell / parts] += means[cell] - usual[cell];
  }
  for (std::size_t day = 0; day < days; ++day)
    shifts[day] = sizes[day] > 0 ? shifts[day] / sizes[day] : kMissing;

  OddDays odd;
  for (std::size_t day = 0; day < days; ++day) {
    // Half of what the days around it share is put down to the season.
    const double shared = around(shifts, day, 1, kDaysAround);
    const double shift = std::isnan(shared) ? 0 : shared / 2;
    double distance = 0;
    for (std::size_t cell = day * parts; cell < (day + 1) * parts; ++cell) {
      const double difference = means[cell] - usual[cell] - shift * std::abs(usual[cell]);
      if (!std::isnan(difference)) distance += std::abs(difference);
    }
    odd.days.push_back(clock.day(history.occasions[day].period));
    odd.sizes.push_back(sizes[day] > 0 ? distance / sizes[day] : kMissing);
  }
  return odd;
}

}  // namespace waycast
