#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

#include "compose/profile_pooling.hpp"
#include "core/series.hpp"
#include "waycast/error.hpp"
#include "waycast/parallel.hpp"
#include "waycast/profile.hpp"

namespace waycast {
namespace {

using namespace pooling;

// In days, longest first.
constexpr std::array<double, 3> kHalfLives{60, 14, 5};
// A shorter memory must cut the held-out error by this share.
constexpr double kWorthForgetting = 0.001;
// A day draws on this many observed days each way, or a few more, so that the cost stays linear.
constexpr std::size_t kReach = 64;
// Errors near each other are correlated, so each counts as this much of an independent one.
constexpr double kEvidence = 0.25;
// A level that moves by less than this share of the noise is better left in the pattern.
constexpr double kTrend = 0.3;
// In days, for a series that is nearly all gaps.
constexpr double kSparsePrior = 5;
constexpr std::size_t kMostDays = 31;

// Straight lines through the medians of whole cycles, counted back from the end.
Values cycle_medians(Series values, std::size_t cycle) {
  Values knots(values.size(), kMissing);
  for (std::size_t end = values.size(); end >= cycle; end -= cycle) {
    knots[end - cycle + cycle / 2] = median(values.subspan(end - cycle, cycle));
  }
  if (count_observed(knots) == 0) return Values(values.size(), median(values));
  return interpolated(knots);
}

Values slow_level(Series z, std::size_t day, std::size_t cycle) {
  const Values rough = slot_medians(difference(z, cycle_medians(z, cycle)), day);
  const Values adjusted = difference(z, rough);
  const Values moving = cycle_medians(adjusted, cycle);
  const Values steady(z.size(), median(moving));
  const double noise = mean_size(difference(adjusted, moving));
  return mean_size(difference(moving, steady)) > kTrend * noise ? moving : steady;
}

struct Reading {
  double value;
  std::size_t day;
  std::size_t type;
};

// The weighted mean of the middle half: as robust as a median needs to be here, and less noisy.
double interquartile_mean(std::span<const Reading> sorted, Series weights, double total) {
  if (!(total > 0)) return kMissing;
  double below = 0;
  double sum = 0;
  for (std::size_t i = 0; i < sorted.size() && below < 0.75 * total; ++i) {
    const double inside =
        std::min(below + weights[i], 0.75 * total) - std::max(below, 0.25 * total);
    sum += std::max(inside, 0.0) * sorted[i].value;
    below += weights[i];
  }
  return sum / (0.5 * total);
}

// For each of `length` steps, the typical value at its slot on the other days of its type.
Pool other_days(Series values, const Calendar& calendar, double half_life, std::size_t length) {
  const std::size_t day = calendar.day;
  Values decay(4 * kReach);  // nothing at a gap of 0, which holds the day itself out
  for (std::size_t gap = 1; gap < decay.size(); ++gap) {
    decay[gap] = std::exp2(-static_cast<double>(gap) / half_life);
  }
  Pool result(length);
  Values weights;
  std::vector<Reading> column;
  std::vector<Reading> near;
  for (std::size_t slot = 0; slot < day; ++slot) {
    column.clear();
    for (std::size_t t = slot; t < values.size(); t += day) {
      if (!std::isnan(values[t])) column.push_back({values[t], t / day, calendar.type(t)});
    }
    for (std::size_t t = slot, today = 0; t < length; t += day, ++today) {
      if (today % kReach == 0) {
        check_interrupt();
        const auto here = std::ranges::lower_bound(column, today, {}, &Reading::day);
        const auto reach = static_cast<std::ptrdiff_t>(kReach);
        near.assign(here - std::min(reach, here - column.begin()),
                    here + std::min(2 * reach, column.end() - here));
        std::ranges::stable_sort(near, {}, &Reading::value);
        weights.resize(near.size());
      }
      const std::size_t type = calendar.type(t);
      double total = 0;
      std::size_t count = 0;
      for (std::size_t i = 0; i < near.size(); ++i) {
        const std::size_t gap = std::max(near[i].day, today) - std::min(near[i].day, today);
        const std::size_t used = near[i].type == type ? std::min(gap, decay.size() - 1) : 0;
        weights[i] = decay[used];
        count += std::min<std::size_t>(used, 1);
        total += weights[i];
      }
      result.counts[t] = static_cast<double>(count);
      result.values[t] = interquartile_mean(near, weights, total);
    }
  }
  return result;
}

struct Candidate {
  Values pattern;
  bool smooth;
};

// No pattern at all, then each pool from much smoothing to none. Each fills the next one's holes
// and, where readings are sparse, steadies it.
std::vector<Candidate> candidates_from(std::span<const Pool> pools, std::size_t day,
                                       Series values) {
  const double seen =
      static_cast<double>(count_observed(values)) / static_cast<double>(values.size());
  const double strength = kSparsePrior * (1 - seen);
  std::vector<Candidate> candidates{{Values(pools[0].values.size()), false}};
  for (const Pool& pool : pools) {
    for (std::size_t width = std::bit_floor(std::max<std::size_t>(day / 6, 1)); width > 0;
         width /= 2) {
      candidates.push_back({pool.smoothed(width, candidates.back().pattern, strength), width > 1});
    }
  }
  return candidates;
}

// Weighs the candidates by their held-out error near each time of day: a rush hour needs a sharp
// pattern of its own type of day, while a noisy night gains from pooling everything.
Values blend(std::span<const Candidate> candidates, Series values, double carry, Pattern& pattern) {
  const Calendar& calendar = pattern.calendar;
  const std::size_t cycle = calendar.cycle();
  const std::size_t width =
      std::max(calendar.day / 10, 1 + 200 * calendar.day / count_observed(values));
  const Values counts = pooled_sums(presence(values), calendar, width);
  std::vector<Values> weights;
  for (const Candidate& candidate : candidates) {
    Values errors = innovations(difference(values, candidate.pattern), carry);
    for (double& error : errors) error = std::abs(error);
    weights.push_back(pooled_sums(errors, calendar, width));
  }
  const double negligible = 1e-9 * mean_size(values) + 1e-300;
  for (std::size_t position = 0; position < cycle; ++position) {
    double least = HUGE_VAL;
    for (const Values& loss : weights) least = std::min(least, loss[position]);
    double total = 0;
    for (Values& weight : weights) {
      const double excess = (weight[position] - least) / std::max(least, negligible);
      weight[position] = std::exp(-kEvidence * counts[position] * excess);
      total += weight[position];
    }
    for (std::size_t c = 0; c < candidates.size(); ++c) {
      weights[c][position] /= total;
      if (candidates[c].smooth) pattern.smoothness += weights[c][position];
    }
  }
  pattern.smoothness /= static_cast<double>(cycle);
  Values blended(candidates[0].pattern.size());
  for (std::size_t c = 0; c < candidates.size(); ++c) {
    for (std::size_t start = 0; start < blended.size(); start += cycle) {
      for (std::size_t t = start; t < std::min(start + cycle, blended.size()); ++t) {
        blended[t] += weights[c][t - start] * candidates[c].pattern[t];
      }
    }
  }
  return blended;
}

}  // namespace

Pattern learn_pattern(Series z, std::size_t day, std::size_t days) {
  require_fittable(z);
  require(day >= 1 && days >= 1 && days <= kMostDays && day <= z.size() / days,
          "a profile needs a whole cycle of data, and at most 31 days in a cycle");
  const std::size_t cycle = day * days;
  const std::size_t length = z.size() + cycle + day;
  Pattern pattern;
  pattern.level = slow_level(z, day, cycle);  // all of `z` if the cycle is 1, leaving no pattern
  const Values values = difference(z, pattern.level);
  const double carry = persistence(difference(values, slot_medians(values, day)));
  pattern.calendar = find_day_types(values, day, days, carry);

  std::vector<Pool> pools;
  double least = HUGE_VAL;
  for (const double half_life : kHalfLives) {
    Pool pool = other_days(values, pattern.calendar, half_life, length);
    const double error = mean_size(difference(values, pool.smoothed(1 + day / 72)));
    if (!pools.empty() && !(error < least * (1 - kWorthForgetting))) break;
    least = error;
    pattern.half_life = half_life;
    pools.assign(1, pool);
  }
  if (std::ranges::max(pattern.calendar.types) > 0) {
    const Calendar all_alike{day, std::vector<std::size_t>(day)};
    pools.insert(pools.begin(), other_days(values, all_alike, pattern.half_life, length));
  }

  pattern.held_out = blend(candidates_from(pools, day, values), values, carry, pattern);
  pattern.next.resize(cycle);
  for (std::size_t t = z.size(); t < z.size() + cycle; ++t) {
    pattern.next[t % cycle] = pattern.held_out[t];
  }
  pattern.held_out.resize(z.size());
  pattern.noise = mean_size(difference(values, pattern.held_out));
  return pattern;
}

}  // namespace waycast
