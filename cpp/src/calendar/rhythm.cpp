#include "calendar/rhythm.hpp"

#include "calendar/small_math.hpp"

namespace waycast::calendar {
namespace {

constexpr std::size_t kDaysJudged = 84;
constexpr double kNoWeek = 1.6;

/// The slot about which one day differs least from the next: for traffic, the dead of night.
std::size_t calmest_slot(Series y, std::size_t slots) {
  std::vector<double> sums(slots), counts(slots);
  for (std::size_t t = std::max(y.size() - std::min(y.size(), kDaysJudged * slots), slots);
       t < y.size(); ++t) {
    if (std::isnan(y[t] - y[t - slots])) continue;
    sums[t % slots] += std::abs(y[t] - y[t - slots]);
    counts[t % slots] += 1;
  }
  for (std::size_t slot = 0; slot < slots; ++slot) sums[slot] /= std::max(counts[slot], 1.0);
  const std::size_t reach = std::clamp<std::size_t>(slots / 24, 1, 60);
  std::vector<double> around(slots);
  for (std::size_t slot = 0; slot < slots; ++slot) {
    for (std::size_t i = 0; i < 2 * reach; ++i)
      around[slot] += sums[(slot + slots - reach + i) % slots];
  }
  return static_cast<std::size_t>(std::ranges::min_element(around) - around.begin());
}

/// Whether a week ago is so much worse a guide than yesterday that days must be all of a kind.
bool lacks_week(Series y, std::size_t slots, std::size_t week) {
  double by_day = 0, by_week = 0;
  for (std::size_t t = std::max(y.size() - std::min(y.size(), kDaysJudged * slots), week * slots);
       t < y.size(); ++t) {
    if (std::isnan(y[t] + y[t - slots] + y[t - week * slots])) continue;
    by_day += std::abs(y[t] - y[t - slots]);
    by_week += std::abs(y[t] - y[t - week * slots]);
  }
  return by_week > kNoWeek * by_day;
}

/// The two days running whose steps set them farthest apart from the other five, if any do.
std::size_t weekend_of(Series y, std::size_t slots, std::size_t skipped) {
  std::vector<double> means(7 * slots), counts(7 * slots);
  for (std::size_t t = y.size() - std::min(y.size(), kDaysJudged * slots); t < y.size(); ++t) {
    const std::size_t cell = (t + skipped) % means.size();
    if (!std::isnan(y[t])) means[cell] += (y[t] - means[cell]) / ++counts[cell];
  }
  std::array<double, 7> apart{};
  double total = 0;
  for (std::size_t slot = 0; slot < slots; ++slot) {
    std::array<double, 7> days{};
    double seen = 0, sum = 0;
    for (std::size_t day = 0; day < 7; ++day) {
      sum += means[day * slots + slot];
      seen += std::min(counts[day * slots + slot], 1.0);
    }
    for (std::size_t day = 0; day < 7; ++day)
      days[day] = counts[day * slots + slot] > 0 ? means[day * slots + slot] - sum / seen : 0;
    for (std::size_t day = 0; day < 7; ++day) {
      apart[day] += 0.7 * square(days[day] + days[(day + 1) % 7]);
      total += square(days[day]);
    }
  }
  const auto first = static_cast<std::size_t>(std::ranges::max_element(apart) - apart.begin());
  return apart[first] > 0.5 * total ? std::size_t{1} << first | std::size_t{1} << (first + 1) % 7
                                    : 0;
}

}  // namespace

void find_rhythm(Clock& clock, Series y) {
  const std::size_t slots = clock.slots();
  const std::size_t skipped = (slots - calmest_slot(y, slots)) % slots;
  const std::size_t week = slots > 1 && lacks_week(y, slots, clock.week()) ? 1 : clock.week();
  clock.set_rhythm(skipped, week,
                   week == 7 && y.size() >= 5 * slots ? weekend_of(y, slots, skipped) : 0);
}

}  // namespace waycast::calendar
