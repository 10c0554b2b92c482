#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>

#include "compose/profile_pooling.hpp"
#include "core/series.hpp"
#include "waycast/parallel.hpp"

namespace waycast::pooling {
namespace {

using Labels = std::vector<std::size_t>;

// Fewer types win unless more types cut the held-out error by this share.
constexpr double kWorthAType = 0.003;
// Pulls a type with few readings toward the mean of all days.
constexpr double kPriorDays = 0.5;

// Where the days of the cycle differ least, which for traffic is the night.
std::size_t quietest_slot(Series means, std::size_t day) {
  Values contrast(day);
  for (std::size_t position = 0; position < means.size(); ++position) {
    contrast[position % day] += std::abs(means[position]);
  }
  contrast = circular_sums(contrast, day / 2);
  return static_cast<std::size_t>(std::ranges::min_element(contrast) - contrast.begin());
}

Calendar calendar_of(const Labels& labels, std::size_t day, std::size_t dawn) {
  Calendar calendar{day, Labels(day * labels.size())};
  for (std::size_t step = 0; step < calendar.cycle(); ++step) {
    calendar.types[(dawn + step) % calendar.cycle()] = labels[step / day];
  }
  return calendar;
}

// The mean at each step's slot on the other days of its type, pulled toward `prior` if given.
Pool other_days_mean(Series values, const Calendar& calendar, const Pool* prior) {
  const Values sums = pooled_sums(values, calendar, 1);
  const Values counts = pooled_sums(presence(values), calendar, 1);
  Pool others(values.size());
  for (std::size_t t = 0; t < values.size(); ++t) {
    const bool seen = !std::isnan(values[t]);
    const std::size_t position = t % calendar.cycle();
    const double pull = prior != nullptr && prior->counts[t] > 0 ? kPriorDays : 0;
    const double sum = sums[position] - (seen ? values[t] : 0);
    others.counts[t] = counts[position] - (seen ? 1 : 0) + pull;
    others.values[t] = (pull > 0 ? sum + pull * prior->values[t] : sum) / others.counts[t];
  }
  return others;
}

// Ward's rule: joins the two types whose mean days are nearest. Labels stay 0, 1, 2 and so on.
void join_nearest(Labels& labels, Series means, std::size_t day, std::size_t dawn) {
  const std::size_t types = std::ranges::max(labels) + 1;
  Values sizes(types);
  Values sums(types * day);
  for (const std::size_t label : labels) ++sizes[label];
  for (std::size_t step = 0; step < means.size(); ++step) {
    sums[labels[step / day] * day + step % day] += means[(dawn + step) % means.size()];
  }
  double least = HUGE_VAL;
  std::size_t kept = 0;
  std::size_t joined = 1;
  for (std::size_t b = 1; b < types; ++b) {
    for (std::size_t a = 0; a < b; ++a) {
      double cost = 0;
      for (std::size_t slot = 0; slot < day; ++slot) {
        const double gap = sums[a * day + slot] / sizes[a] - sums[b * day + slot] / sizes[b];
        cost += gap * gap;
      }
      cost *= sizes[a] * sizes[b] / (sizes[a] + sizes[b]);
      if (cost < least) std::tie(least, kept, joined) = std::tuple(cost, a, b);
    }
  }
  for (std::size_t& label : labels) {
    label = label == joined ? kept : label - (label > joined ? 1 : 0);
  }
}

}  // namespace

Calendar find_day_types(Series values, std::size_t day, std::size_t days, double persistence) {
  if (days == 1) return {day, Labels(day)};
  Values tamed = slot_medians(values, day);
  Values rest = difference(values, tamed);
  // One bad day must not make its weekday a type.
  const double limit = 3 * mean_size(rest);
  for (std::size_t t = 0; t < rest.size(); ++t) {
    rest[t] = std::clamp(rest[t], -limit, limit);
    tamed[t] += rest[t];
  }

  Labels labels(days);
  std::iota(labels.begin(), labels.end(), 0);
  const Calendar apart = calendar_of(labels, day, 0);
  Values means = pooled_sums(rest, apart, day / 24);
  const Values counts = pooled_sums(presence(rest), apart, day / 24);
  for (std::size_t position = 0; position < means.size(); ++position) {
    means[position] /= counts[position] + 1;
  }
  const std::size_t dawn = quietest_slot(means, day);

  // Sparse readings need wider smoothing.
  const std::size_t width = 1 + std::min(day * rest.size() / (48 * count_observed(rest)), day / 6);
  const Pool all = other_days_mean(tamed, {day, Labels(day)}, nullptr);
  Calendar best;
  double least = HUGE_VAL;
  for (std::size_t types = days; types >= 1; --types) {
    check_interrupt();
    Calendar calendar = calendar_of(labels, day, dawn);
    const Values guess = other_days_mean(tamed, calendar, &all).smoothed(width);
    const double error = mean_size(innovations(difference(tamed, guess), persistence));
    if (types == days || error <= least * (1 + kWorthAType)) best = std::move(calendar);
    least = std::min(least, error);
    if (types > 1) join_nearest(labels, means, day, dawn);
  }
  return best;
}

}  // namespace waycast::pooling
