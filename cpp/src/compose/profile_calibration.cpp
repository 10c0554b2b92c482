#include "compose/profile_calibration.hpp"

#include <array>
#include <cmath>
#include <numeric>

#include "compose/profile_pooling.hpp"

namespace waycast {
namespace {

using namespace pooling;

// A shorter day has too few slots for their neighbours to steady these estimates.
constexpr std::size_t kShortestDay = 24;
constexpr double kOtherTypes = 0.1;
// Each estimate is pulled toward no adjustment, as if by this many observations.
constexpr double kPriorCount = 20;

double sum(Series values) { return std::accumulate(values.begin(), values.end(), 0.0); }

Values relative_spread(Values errors, const Calendar& calendar) {
  const double usual = mean_size(errors);
  if (!(usual > 0)) return Values(calendar.cycle(), 1);
  for (double& error : errors) error = std::abs(error) / usual;
  const std::size_t width = 1 + calendar.day / 24;
  Values spread = pooled_sums(errors, calendar, width, kOtherTypes);
  const Values counts = pooled_sums(presence(errors), calendar, width, kOtherTypes);
  double squares = 0;
  for (std::size_t position = 0; position < spread.size(); ++position) {
    spread[position] = (spread[position] + kPriorCount / 2) / (counts[position] + kPriorCount / 2);
    squares += counts[position] * spread[position] * spread[position];
  }
  // The inner model's variance stays right on average.
  for (double& value : spread) value /= std::sqrt(squares / sum(counts));
  return spread;
}

// Least absolute deviations, by reweighting, of the inner model's errors on its departures.
Values boosts(const Pattern& pattern, Series errors, Series fitted) {
  const Calendar& calendar = pattern.calendar;
  const std::size_t cycle = calendar.cycle();
  const std::size_t width = 1 + calendar.day / 36;
  const double usual = mean_size(errors);
  Values boost(cycle);
  Values products(errors.size());
  Values squares(errors.size());
  double overall = 0;
  for (int round = 0; round < 4 && usual > 0; ++round) {
    for (std::size_t t = 0; t < errors.size(); ++t) {
      const double signal = departure(fitted[t], pattern.level[t], pattern.noise) / usual;
      const double error = errors[t] / usual;
      const double miss = std::abs(error - (overall + boost[t % cycle]) * signal);
      const double weight = 1 / std::max(miss, 0.3);
      products[t] = weight * signal * error;
      squares[t] = weight * signal * signal;
    }
    const Values top = pooled_sums(products, calendar, width, kOtherTypes);
    const Values bottom = pooled_sums(squares, calendar, width, kOtherTypes);
    if (!(sum(bottom) > 0)) break;
    // What holds at all hours is the inner model's own business.
    overall = sum(top) / sum(bottom);
    for (std::size_t position = 0; position < cycle; ++position) {
      const double own = top[position] - overall * bottom[position];
      boost[position] = std::clamp(own / (bottom[position] + kPriorCount), -1.0, 3.0);
    }
  }
  return boost;
}

// The boosts, cut back to the share that helps when odd days forecast even ones and the reverse.
Values proven_boosts(const Pattern& pattern, Series errors, Series fitted) {
  const Calendar& calendar = pattern.calendar;
  std::array<double, 4> losses{};
  const auto share = [&](std::size_t index) {
    return static_cast<double>(index) / static_cast<double>(losses.size());
  };
  for (const std::size_t parity : {0U, 1U}) {
    const auto hidden = [&](std::size_t t) { return t / calendar.day % 2 == parity; };
    Values known(errors.begin(), errors.end());
    for (std::size_t t = 0; t < known.size(); ++t) {
      if (hidden(t)) known[t] = kMissing;
    }
    const Values boost = boosts(pattern, known, fitted);
    for (std::size_t t = 0; t < known.size(); ++t) {
      if (!hidden(t) || std::isnan(errors[t])) continue;
      const double shift =
          boost[t % boost.size()] * departure(fitted[t], pattern.level[t], pattern.noise);
      for (std::size_t i = 0; i < losses.size(); ++i) {
        losses[i] += std::abs(errors[t] - share(i) * shift);
      }
    }
  }
  // All the days give steadier boosts than half of them, so the greatest share tried stands for 1.
  const double kept = static_cast<double>(std::ranges::min_element(losses) - losses.begin()) /
                      static_cast<double>(losses.size() - 1);
  Values boost = boosts(pattern, errors, fitted);
  for (double& value : boost) value *= kept;
  return boost;
}

}  // namespace

ProfileCalibration calibrate(const Pattern& pattern, Series rest, Series fitted) {
  const Calendar& calendar = pattern.calendar;
  if (calendar.day < kShortestDay) {
    return {Values(calendar.cycle()), Values(calendar.cycle(), 1), Values(calendar.cycle(), 1)};
  }
  const Values errors = difference(rest, fitted);
  return {proven_boosts(pattern, errors, fitted), relative_spread(errors, calendar),
          relative_spread(difference(rest, pattern.level), calendar)};
}

}  // namespace waycast
