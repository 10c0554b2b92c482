#include "calendar/shapes.hpp"

#include <numeric>

#include "calendar/small_math.hpp"

namespace waycast::calendar {
namespace {

// The share of a day's news that each shape, and the size of its errors, takes up.
constexpr double kSlowRate = 0.015;
constexpr double kQuickRate = 0.15;
constexpr double kWeekdayRate = 0.1;
constexpr double kNoiseRate = 0.05;
// After this many sightings a weekday's own shape counts for half; so does a special day's, and
// that of a day near one.
constexpr double kWeekdayDoubt = 2.2;
constexpr double kKindDoubt = 1.5;
constexpr double kNearKindDoubt = 5;
// In usual errors: how far a slot may pull the shape and the mean, and where a whole day is odd.
constexpr double kShapeClip = 2;
constexpr double kMeanClip = 2.2;
constexpr double kOddDay = 1.3;
// The blend of the views that `learn_weights` lists: its start, its pull there, and its memory.
constexpr std::array<double, 6> kUsualWeights{0.6, 0.1, 0.9, 0.35, 0.4, 0.05};
constexpr double kBlendRidge = 3;
constexpr double kBlendKeep = 0.99;
// What is left of the latest day's say with each day ahead.
constexpr double kLatestKeep = 0.85;
// The share of a slot's noise that is the whole day's.
constexpr double kFlat = 0.2;
// How far a holiday leans to the day of rest, and the sightings that this is worth.
constexpr double kUsualLeaning = 0.8;
constexpr double kLeaningDoubt = 0.3;
// The noise of a special day that was never seen, over the usual.
constexpr double kSpecialNoise = 1.5;

/// Work space that each thread keeps, so that a day costs no allocation.
template <int Use>
float* workspace(std::size_t size) {
  thread_local Slots space;
  if (space.size() < size) space.resize(size);
  return space.data();
}

float mean_of(const float* values, std::size_t n) {
  return std::reduce(values, values + n) / static_cast<float>(n);
}

/// Each value's neighbourhood, round the clock, less the value itself.
void roughness(const float* values, std::size_t n, float* out) {
  const std::size_t reach = std::max<std::size_t>(n / 64, 1);
  if (n < 12) {
    std::fill_n(out, n, 0.0F);
    return;
  }
  if (reach == 1) {
    out[0] = (values[n - 1] + values[1] - 2 * values[0]) * (1.0F / 3);
    for (std::size_t s = 1; s + 1 < n; ++s)
      out[s] = (values[s - 1] + values[s + 1] - 2 * values[s]) * (1.0F / 3);
    out[n - 1] = (values[n - 2] + values[0] - 2 * values[n - 1]) * (1.0F / 3);
    return;
  }
  const float share = 1.0F / static_cast<float>(2 * reach + 1);
  float sum = std::reduce(values, values + reach + 1) + std::reduce(values + n - reach, values + n);
  for (std::size_t s = 0, enters = reach + 1, leaves = n - reach; s < n; ++s, ++enters, ++leaves) {
    out[s] = sum * share - values[s];
    sum += values[enters < n ? enters : enters - n] - values[leaves < n ? leaves : leaves - n];
  }
}

/// Special days are told apart by a key. The lowest are for days that are merely near a holiday.
constexpr std::size_t kNearKeys = 6;
std::size_t key_of(const Occasion& occasion) {
  constexpr std::size_t kNamed = kNearKeys + kTurnOfYearDays;
  if (occasion.holiday != kNone) return kNamed + 2 * occasion.holiday;
  if (occasion.event != kNone) return kNamed + 2 * occasion.event + 1;
  if (occasion.turn_of_year != kNone) return kNearKeys + occasion.turn_of_year;
  if (occasion.bridge) return 0;
  if (occasion.after.distance == 1) return occasion.weekend ? 1 : 2;
  if (occasion.before.distance == 1) return occasion.weekend ? 3 : 4;
  return occasion.long_weekend ? 5 : kNone;
}

float confidence(double seen) { return static_cast<float>(seen / (seen + kWeekdayDoubt)); }

float rate_after(double seen, double weight, double least) {
  return static_cast<float>(std::min(weight * std::max(least, 1 / seen), 1.0));
}

}  // namespace

Shapes::Shapes(const Clock& clock, const Shape& first, bool multiplicative, double grain)
    : weekdays_(clock.week(), {Slots(clock.slots()), Slots(clock.slots())}),
      multiplicative_(multiplicative),
      grain_(grain) {
  for (Group& group : groups_) {
    group.slow = group.quick = group.latest = first.values;
    group.noise = first.noise;
    group.weights = kUsualWeights;
  }
  for (std::size_t day = 0; day < clock.week(); ++day) {
    if (clock.weekend(day)) rest_day_ = day;
  }
}

bool Shapes::fits(const Clock& clock) const {
  const auto whole = [&](const auto&... slots) { return ((slots.size() == clock.slots()) && ...); };
  return weekdays_.size() == clock.week() && (rest_day_ == kNone || rest_day_ < clock.week()) &&
         std::ranges::all_of(
             groups_, [&](const Group& g) { return whole(g.slow, g.quick, g.latest, g.noise); }) &&
         std::ranges::all_of(weekdays_,
                             [&](const Weekday& day) { return whole(day.usual, day.latest); }) &&
         std::ranges::all_of(kinds_, [&](const Kind& kind) { return whole(kind.departure); });
}

void Shapes::blend(std::size_t weekday, bool weekend, std::size_t lead, float* out) const {
  const std::size_t n = size();
  const std::size_t wanted = weekend ? 1 : 0;
  const Group& group = groups_[groups_[wanted].seen > 0 ? wanted : 1 - wanted];
  const Weekday& day = weekdays_[weekday];
  std::array<float, kViews> w{};
  std::ranges::transform(group.weights, w.begin(),
                         [](double weight) { return static_cast<float>(weight); });
  if (lead > 0) {
    const float keep = std::clamp(w[1], static_cast<float>(kLatestKeep), 1.0F);
    w[1] *= std::pow(keep, static_cast<float>(lead));
  }
  const float sure = confidence(day.seen);
  float* rough = workspace<0>(n);
  for (std::size_t s = 0; s < n; ++s) rough[s] = w[3] * group.quick[s] + w[4] * sure * day.usual[s];
  roughness(rough, n, out);
  for (std::size_t s = 0; s < n; ++s) {
    out[s] += (1 - w[0]) * group.slow[s] + (w[0] - w[1]) * group.quick[s] + w[1] * group.latest[s] +
              (w[2] * sure - w[5]) * day.usual[s] + w[5] * day.latest[s];
  }
}

const Shapes::Kind* Shapes::find(std::size_t key) const {
  const auto found = std::ranges::find(kinds_, key, &Kind::key);
  return found == kinds_.end() ? nullptr : &*found;
}

double Shapes::leaning(const Occasion& occasion, const Kind* kind) const {
  const bool holiday = occasion.holiday != kNone;
  if (rest_day_ == kNone || (occasion.weekend && !holiday)) return 0;
  const double general = holiday ? (leaning_ + kUsualLeaning) / (leanings_ + 1)
                         : occasion.turn_of_year != kNone || occasion.bridge ? 0.2
                                                                             : 0;
  return kind ? (kind->leaning + kLeaningDoubt * general) / (kind->leanings + kLeaningDoubt)
              : general;
}

void Shapes::foresee(const Occasion& occasion, std::size_t lead, Shape& shape) const {
  const std::size_t n = size();
  shape.values.resize(n);
  shape.noise.resize(n);
  float* values = shape.values.data();
  float* noise = shape.noise.data();
  blend(occasion.weekday, occasion.weekend, lead, values);
  const Slots& usual = groups_[occasion.weekend ? 1 : 0].noise;
  roughness(usual.data(), n, noise);
  const float floor = static_cast<float>(kFlat) * mean_of(usual.data(), n) + 1e-7F;
  for (std::size_t s = 0; s < n; ++s)
    noise[s] = static_cast<float>(1 - kFlat) * (usual[s] + 0.7F * noise[s]) + floor;
  if (const std::size_t key = key_of(occasion); key != kNone) {
    const Kind* kind = find(key);
    const double seen = kind ? kind->seen : 0;
    if (const auto lean = static_cast<float>(leaning(occasion, kind)); lean != 0) {
      float* rest = workspace<1>(n);
      blend(rest_day_, true, lead, rest);
      const auto unsure = static_cast<float>(occasion.ordinary() ? 0 : 0.2 / (1 + seen));
      for (std::size_t s = 0; s < n; ++s) {
        noise[s] += std::abs(lean) * std::max(groups_[1].noise[s] - noise[s], 0.0F) +
                    unsure * std::abs(rest[s] - values[s]);
        values[s] += lean * (rest[s] - values[s]);
      }
    }
    const auto sure =
        static_cast<float>(seen / (seen + (key < kNearKeys ? kNearKindDoubt : kKindDoubt)));
    const auto wider =
        static_cast<float>(key < kNearKeys ? 1 : 1 + (kSpecialNoise - 1) * 2 / (2 + seen));
    for (std::size_t s = 0; s < n; ++s) {
      if (kind) values[s] += sure * kind->departure[s];
      noise[s] *= wider;
    }
  }
  if (!multiplicative_) {
    const float mean = mean_of(values, n);
    for (std::size_t s = 0; s < n; ++s) values[s] -= mean;
    return;
  }
  for (std::size_t s = 0; s < n; ++s) values[s] = std::max(values[s], 0.0F);
  const float inverse = 1 / std::max(mean_of(values, n), 1e-6F);
  for (std::size_t s = 0; s < n; ++s) values[s] *= inverse;
}

/// The mean that best explains the observed slots, with incidents cut short. `errors` gets what
/// is left of each slot, and 0 where it is missing.
DayMean Shapes::day_mean(const float* values, const Shape& foreseen, float* errors) const {
  const std::size_t n = size();
  const float* shape = foreseen.values.data();
  float* seen = workspace<0>(2 * n);
  float* given = seen + n;
  for (std::size_t s = 0; s < n; ++s) {
    seen[s] = std::isnan(values[s]) ? 0.0F : 1.0F;
    given[s] = std::isnan(values[s]) ? 0.0F : values[s];
  }
  const double expected = dot(seen, shape, n);
  const double mass = multiplicative_ ? expected : dot(seen, seen, n);
  if (!(mass > 1e-3)) return {};
  const double total = dot(seen, given, n);
  double mean = (multiplicative_ ? total : total - expected) / mass;
  if (multiplicative_) {
    // One wild reading must not set the scale by which it is judged.
    const auto top = static_cast<std::size_t>(std::max_element(given, given + n) - given);
    const double others = (total - given[top]) / std::max(mass - shape[top], 1e-3);
    if (others > 0 && given[top] > 4 * (others * (shape[top] + 4 * foreseen.noise[top]) + grain_))
      mean = others;
  }
  for (int pass = 0; pass < 2; ++pass) {
    const auto factor = static_cast<float>(multiplicative_ ? mean : 1);
    const auto shift = static_cast<float>(multiplicative_ ? 0 : mean);
    const auto width = static_cast<float>(kMeanClip) * factor;
    const auto least = static_cast<float>(3 * grain_);
    for (std::size_t s = 0; s < n; ++s) {
      errors[s] = clipped(given[s] - factor * shape[s] - shift, width * foreseen.noise[s] + least);
    }
    mean = std::max(mean + dot(seen, errors, n) / mass, multiplicative_ ? mean / 4 : -HUGE_VAL);
  }
  const auto inverse = static_cast<float>(multiplicative_ ? 1 / std::max(mean, 1e-12) : 1);
  const auto shift = static_cast<float>(multiplicative_ ? 0 : mean);
  for (std::size_t s = 0; s < n; ++s) errors[s] = seen[s] * (given[s] * inverse - shift - shape[s]);
  return {mean, std::min(mass / static_cast<double>(n), 1.0)};
}

DayMean Shapes::learn(const Occasion& occasion, const float* values, const Shape& foreseen) {
  const std::size_t n = size();
  float* errors = workspace<2>(2 * n);
  float* day = errors + n;
  const DayMean mean = day_mean(values, foreseen, errors);
  if (mean.coverage == 0 || (multiplicative_ && !(mean.value > 1e-9))) return mean;
  // A handful of counts says little of a shape.
  const double total = mean.value * mean.coverage * static_cast<double>(n);
  double weight = mean.coverage * (multiplicative_ ? total / (total + 10 * grain_) : 1);
  Group& group = groups_[occasion.weekend ? 1 : 0];
  const std::size_t key = key_of(occasion);
  if (key != kNone && group.seen > 0) {
    learn_special(occasion, errors, foreseen, weight);
    if (key >= kNearKeys && occasion.event == kNone && group.seen > 3) return mean;
    weight /= 2;
  }

  const auto least = static_cast<float>(multiplicative_ ? 2 * grain_ / mean.value : 0);
  for (std::size_t s = 0; s < n; ++s)
    day[s] = std::min(std::abs(errors[s]), 5 * foreseen.noise[s] + least);
  const double misfit = mean_of(day, n) / (mean_of(foreseen.noise.data(), n) * mean.coverage);
  if (group.seen > 0) {
    const float rate = rate_after(group.seen + 1, weight, kNoiseRate);
    for (std::size_t s = 0; s < n; ++s)
      group.noise[s] += std::isnan(values[s]) ? 0 : rate * (day[s] - group.noise[s]);
  }
  if (group.seen > 2)
    weight *= std::min(square(kOddDay * group.misfit / std::max(misfit, 1e-6)), 1.0);
  group.misfit += 0.3 * (std::clamp(misfit, 1.0, 2 * group.misfit) - group.misfit);

  const auto width = static_cast<float>(kShapeClip * (1 + 3 / (group.seen + 0.1)));
  for (std::size_t s = 0; s < n; ++s)
    errors[s] = clipped(errors[s], width * foreseen.noise[s] + least);
  if (key == kNone) {
    if (group.seen > 0.5) learn_weights(occasion, values, errors, foreseen, weight);
    std::copy_n(foreseen.values.data(), n, day);
  } else {
    blend(occasion.weekday, occasion.weekend, 0, day);
  }
  for (std::size_t s = 0; s < n; ++s) day[s] += errors[s];
  learn_usual(occasion, day, weight);
  return mean;
}

void Shapes::learn_special(const Occasion& occasion, const float* errors, const Shape& foreseen,
                           double weight) {
  const std::size_t n = size();
  const std::size_t key = key_of(occasion);
  if (!find(key)) kinds_.push_back({key, Slots(n)});
  Kind& kind = *std::ranges::find(kinds_, key, &Kind::key);
  float* own = workspace<3>(2 * n);
  float* rest = own + n;
  blend(occasion.weekday, occasion.weekend, 0, own);
  for (std::size_t s = 0; s < n; ++s)
    own[s] = foreseen.values[s] + clipped(errors[s], 20 * foreseen.noise[s]) - own[s];
  if (rest_day_ != kNone && groups_[1].seen > 0) {
    blend(rest_day_, true, 0, rest);
    for (std::size_t s = 0; s < n; ++s)
      rest[s] += own[s] - foreseen.values[s] - clipped(errors[s], 20 * foreseen.noise[s]);
    if (const double gap = dot(rest, rest, n); !occasion.weekend && gap > 0) {
      const double lean = weight * std::clamp(dot(own, rest, n) / gap, 0.0, 1.2);
      kind.leaning += lean;
      kind.leanings += weight;
      if (occasion.holiday != kNone) {
        leaning_ += lean;
        leanings_ += weight;
      }
    }
    const auto lean = static_cast<float>(leaning(occasion, &kind));
    for (std::size_t s = 0; s < n; ++s) own[s] -= lean * rest[s];
  }
  kind.seen += weight;
  const float rate = rate_after(kind.seen, weight, key < kNearKeys ? 0.05 : 0.2);
  for (std::size_t s = 0; s < n; ++s) kind.departure[s] += rate * (own[s] - kind.departure[s]);
}

/// One step of reweighted least squares towards the least absolute error.
void Shapes::learn_weights(const Occasion& occasion, const float* values, const float* errors,
                           const Shape& foreseen, double weight) {
  const std::size_t n = size();
  Group& group = groups_[occasion.weekend ? 1 : 0];
  const Weekday& day = weekdays_[occasion.weekday];
  float* views = workspace<3>((kViews + 1) * n);
  const auto view = [&](std::size_t k) { return views + k * n; };
  const float sure = confidence(day.seen);
  for (std::size_t s = 0; s < n; ++s) view(0)[s] = group.quick[s] - group.slow[s];
  for (std::size_t s = 0; s < n; ++s) view(1)[s] = group.latest[s] - group.quick[s];
  for (std::size_t s = 0; s < n; ++s) view(2)[s] = sure * day.usual[s];
  roughness(group.quick.data(), n, view(3));
  roughness(view(2), n, view(4));
  for (std::size_t s = 0; s < n; ++s) view(5)[s] = day.latest[s] - day.usual[s];
  for (std::size_t s = 0; s < n; ++s)
    view(kViews)[s] = foreseen.values[s] + errors[s] - group.slow[s];
  float* roots = workspace<0>(n);
  const auto unit = static_cast<float>(
      weight / (mean_of(foreseen.noise.data(), n) * std::sqrt(static_cast<double>(n))));
  for (std::size_t s = 0; s < n; ++s) {
    const float root = std::sqrt(unit / (std::abs(errors[s]) + 0.5F * foreseen.noise[s]));
    roots[s] = std::isnan(values[s]) ? 0 : root;
  }
  for (std::size_t k = 0; k <= kViews; ++k) {
    for (std::size_t s = 0; s < n; ++s) view(k)[s] *= roots[s];
  }
  for (std::size_t k = 0; k < kViews; ++k) {
    group.moments[k] = kBlendKeep * group.moments[k] + dot(view(k), view(kViews), n);
    for (std::size_t j = 0; j <= k; ++j) {
      group.gram[k * kViews + j] =
          kBlendKeep * group.gram[k * kViews + j] + dot(view(k), view(j), n);
    }
  }
  if (++group.days > 30 && group.days % 4 != 0) return;
  auto gram = group.gram;
  for (std::size_t k = 0; k < kViews; ++k) {
    gram[k * kViews + k] += kBlendRidge;
    group.weights[k] = group.moments[k] + kBlendRidge * kUsualWeights[k];
  }
  solve_in_place(gram, group.weights);
  for (double& found : group.weights) found = std::clamp(found, -1.0, 2.0);
}

void Shapes::learn_usual(const Occasion& occasion, const float* day, double weight) {
  const std::size_t n = size();
  Group& group = groups_[occasion.weekend ? 1 : 0];
  Weekday& own = weekdays_[occasion.weekday];
  const float sure = confidence(own.seen);
  group.seen += weight;
  own.seen += weight;
  const double pace = occasion.weekend ? 2 : 1;
  const float slow = rate_after(group.seen, weight, kSlowRate * pace);
  const float quick = rate_after(group.seen, weight, kQuickRate * std::sqrt(pace));
  const float usual = rate_after(own.seen, weight, kWeekdayRate);
  const float latest = rate_after(group.seen, weight, 1);
  float* common = workspace<0>(n);
  for (std::size_t s = 0; s < n; ++s) common[s] = day[s] - sure * own.usual[s];
  const auto approach = [n](Slots& shape, const float* target, float rate) {
    for (std::size_t s = 0; s < n; ++s) shape[s] += rate * (target[s] - shape[s]);
  };
  approach(group.slow, common, slow);
  approach(group.quick, common, quick);
  approach(group.latest, common, latest);
  for (std::size_t s = 0; s < n; ++s) common[s] = day[s] - group.quick[s];
  approach(own.usual, common, usual);
  approach(own.latest, common, rate_after(own.seen, weight, 1));
}

Shape first_shape(std::span<const float> days, std::size_t slots, bool multiplicative) {
  Shape shape{Slots(slots), Slots(slots)};
  std::vector<double> values;
  std::vector<std::size_t> unseen;
  for (std::size_t s = 0; s < slots; ++s) {
    values.clear();
    for (std::size_t at = s; at < days.size() && values.size() < 7; at += slots) {
      if (!std::isnan(days[at])) values.push_back(days[at]);
    }
    const double middle = median(values);
    for (double& value : values) value = std::abs(value - middle);
    shape.values[s] = values.empty() ? NAN : static_cast<float>(middle);
    shape.noise[s] = static_cast<float>(1.5 * median(values));
  }
  // A slot that was never seen repeats the one before it.
  for (std::size_t s = 1; s < 2 * slots; ++s) {
    if (std::isnan(shape.values[s % slots]))
      shape.values[s % slots] = shape.values[(s - 1) % slots];
  }
  const float mean = mean_of(shape.values.data(), slots);
  const float noise = mean_of(shape.noise.data(), slots);
  for (std::size_t s = 0; s < slots; ++s) {
    shape.noise[s] = (shape.noise[s] + noise) / 2;
    if (!multiplicative) {
      shape.values[s] -= mean;
      shape.noise[s] += 0.01F;
    } else {
      shape.values[s] = mean > 0 ? shape.values[s] / mean + 0.01F : 1;
      shape.noise[s] = mean > 0 ? shape.noise[s] / mean + 0.01F : 1;
    }
  }
  return shape;
}

}  // namespace waycast::calendar
