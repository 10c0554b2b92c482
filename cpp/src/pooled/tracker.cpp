#include "pooled/tracker.hpp"

#include <algorithm>

#include "pooled/stored.hpp"

namespace waycast::pooled {
namespace {

constexpr std::array<float, 5> kFading{1, 0.5F, 0.2F, 0.07F, 0.015F};
// Added to what fades, so that it never becomes subnormal, which is slow.
constexpr float kTiny = 1e-15F;
// Where floats still count exactly.
constexpr float kMostCounted = 1e7F;
constexpr std::size_t kMostMissed = std::size_t{1} << 40U;

float bounded(double value) { return static_cast<float>(std::clamp(value, -1e12, 1e12)); }

void fade(float& mean, float value, float rate) { mean += rate * (value - mean) + kTiny; }

template <std::size_t kSize>
void shift_in(std::array<float, kSize>& lags, float value) {
  for (std::size_t lag = kSize - 1; lag > 0; --lag) lags[lag] = lags[lag - 1];
  lags[0] = value;
}

// Like a sine of so many turns, but cheaper.
float wave(float turns) {
  const float x = 2 * (turns - static_cast<float>(static_cast<int>(turns))) - 1;
  return 4 * x * (1 - std::abs(x));
}

template <class... Values>
float* put(float* out, Values... values) {
  ((*out++ = static_cast<float>(values)), ...);
  return out;
}

}  // namespace

Tracker::Tracker(const Recipe& recipe, const PooledSeries& series)
    : clock_(series.changes), history_(recipe.seasons, series.start), effects_(series.places) {
  std::array<double, 31> sample{};
  std::size_t count = 0;
  for (std::size_t t = series.y.size(); t-- > 0 && count < sample.size();) {
    if (!std::isnan(series.y[t])) sample[count++] = series.y[t];
  }
  std::nth_element(sample.data(), sample.data() + count / 2, sample.data() + count);
  offset_ = sample[count / 2];
  for (std::size_t k = 0; k < count; ++k) sample[k] = std::abs(sample[k] - offset_);
  std::nth_element(sample.data(), sample.data() + count / 2, sample.data() + count);
  double spread = sample[count / 2];
  for (std::size_t t = series.y.size(); t-- > 0 && !(spread > 0);) {
    spread = std::abs(series.y[t] - offset_);
  }
  if (spread > 0) unit_ = spread;
}

Tracker::Tracker(const Recipe& recipe, Reader& reader)
    : offset_(reader.number()),
      unit_(reader.number()),
      missed_(reader.count(kMostMissed)),
      clock_(reader),
      history_(recipe.seasons, reader),
      effects_(reader),
      now_(read_record<Summary>(reader)) {}

void Tracker::save(Writer& writer) const {
  writer.number(offset_);
  writer.number(unit_);
  writer.count(missed_);
  clock_.save(writer);
  history_.save(writer);
  effects_.save(writer);
  write_floats(writer, &now_);
}

float Tracker::zero() const { return bounded(-offset_ / unit_); }

Tracker::Candidates Tracker::candidates(const Recipe& recipe, const Usual& usual,
                                        std::size_t steps) const {
  using enum Usual::Pattern;
  const Levels& levels = now_.levels;
  const bool seasonal = usual.mass > 0;
  const bool proportional = seasonal && now_.negative == 0;
  const float origin = zero();
  // A pattern alone, or with the departure from it carried on, or carried on in proportion to it.
  const auto alone = [&](std::size_t pattern) {
    return seasonal ? usual.patterns[pattern] : levels.back();
  };
  const auto added = [&](std::size_t pattern, std::size_t rate) {
    return seasonal ? usual.patterns[pattern] + now_.departures[rate][pattern] : levels[rate];
  };
  const auto scaled = [&](std::size_t pattern, std::size_t rate) {
    if (!proportional) return added(pattern, rate);
    const float departure = now_.departures[rate][pattern];
    const float cushion = 2 * now_.scale + kTiny;
    const float then = std::max(usual.patterns[pattern] - origin, 0.0F) + cushion;
    const float lately = std::max(levels[rate] - departure - origin, 0.0F) + cushion;
    return usual.patterns[pattern] + departure * std::min(then / lately, 4.0F);
  };
  // Whole seasons ahead, a series may grow again as it did from the last season to this one.
  const std::size_t length = recipe.seasons.length;
  const auto seasons = static_cast<float>(
      seasonal && steps > length ? std::min<std::size_t>((steps - 1) / length, 4) : 0);
  const auto growth = [&](std::size_t rate) { return seasons * now_.departures[rate][kLatest]; };
  const auto far = static_cast<float>(std::min(steps, 2 * recipe.reach));
  // clang-format off
  return {
      levels[0], levels[1], levels[2], levels[3], levels[4],
      levels[0] + now_.drift * far,
      levels[2] + now_.drift * (far + 4),
      levels[1] + now_.slope * (far / (1 + 0.05F * far) + 1),
      alone(kRobust), added(kRobust, 0), scaled(kRobust, 0), scaled(kRobust, 1), scaled(kRobust, 2),
      alone(kSmooth), added(kSmooth, 0), added(kSmooth, 1), scaled(kSmooth, 2), added(kSmooth, 3),
      alone(kRecent), added(kRecent, 0), scaled(kRecent, 1), scaled(kRecent, 3),
      alone(kAnalog), added(kAnalog, 0), scaled(kAnalog, 1), scaled(kAnalog, 2),
      added(kPlain, 0) + growth(3), scaled(kPlain, 2), added(kPlain, 3),
      alone(kLatest), added(kLatest, 0) + growth(2), scaled(kLatest, 3) + growth(4)};
  // clang-format on
}

float Tracker::anchor(const Candidates& candidates) const {
  std::array<float, 4> sums{};
  for (std::size_t at = 0; at < kCandidates; at += sums.size()) {
    for (std::size_t lane = 0; lane < sums.size(); ++lane) {
      sums[lane] += now_.record.shares[at + lane] * (candidates[at + lane] - candidates[0]);
    }
  }
  return candidates[0] + ((sums[0] + sums[1]) + (sums[2] + sums[3]));
}

void Tracker::push(const Recipe& recipe, double y, const double* x) {
  const float value = bounded((y - offset_) / unit_ - effects_.of(x));
  if (std::isnan(y)) {
    missed_ = std::min(missed_ + 1, kMostMissed);
  } else {
    const auto memory = static_cast<float>(std::max<std::size_t>(3 * recipe.seasons.length, 40));
    // Until the memory is full, a value weighs in proportion to its place in the series.
    const float rate = std::max(2 / (std::max(now_.seen, 1.0F) + 1), 1 / memory);
    const float usual_move =
        now_.usual.patterns[Usual::kRobust] + now_.departures[0][Usual::kRobust];
    effects_.learn(
        x, value - (now_.usual.mass > 0 && now_.compared > 0 ? usual_move : now_.levels[0]), rate);
    if (y < 0) now_.negative = 1;
    observe(value, y == 0, rate, memory);
    missed_ = 0;
  }
  for (std::size_t slot = 0, slots = clock_.advance(); slot < slots; ++slot) {
    history_.push(slot == 0 ? value : NAN);
  }
  now_.usual = history_.usual(0);
  now_.candidates = candidates(recipe, now_.usual, missed_ + 1);
  now_.anchor = anchor(now_.candidates);
}

void Tracker::observe(float value, bool is_zero, float rate, float memory) {
  static const auto score = WAYCAST_KERNEL(pooled_score);
  Summary& s = now_;
  if (s.seen == 0) {
    s.levels.fill(value);
    s.latest.fill(value);
    s.candidates.fill(value);
    s.high = s.low = s.anchor = value;
  }
  const float miss = value - s.anchor;
  const float change = (value - s.levels[0]) / static_cast<float>(missed_ + 1);
  if (change != 0 || s.change > 0) fade(s.change, std::abs(change), rate);
  s.scale = score(s.candidates.data(), value, rate, 0.002F * s.change + 1e-9F, s.record);
  fade(s.quick_miss, std::abs(miss), std::max(rate, 0.3F));
  fade(s.recent_miss, std::abs(miss), std::max(rate, 0.08F));
  fade(s.squared_miss, miss * miss, rate);
  fade(s.bias, miss, std::max(rate, 0.1F));
  fade(s.rises, miss / (std::abs(miss) + 0.1F * s.scale), rate);
  fade(s.drift, change, std::max(1 / std::max(s.seen, 1.0F), 0.3F / memory));
  const float before = s.levels[2];
  s.seen = std::min(s.seen + 1, kMostCounted);
  for (std::size_t r = 1; r < kRates; ++r)
    fade(s.levels[r], value, std::max(kFading[r], 1 / s.seen));
  s.levels[0] = value;
  fade(s.slope, s.levels[2] - before, 0.2F);
  if (s.usual.mass > 0) {
    s.compared = std::min(s.compared + 1, kMostCounted);
    std::array<float, 8> departures{};
    for (std::size_t p = 0; p < Usual::kPatterns; ++p) departures[p] = value - s.usual.patterns[p];
    for (std::size_t r = 0; r < kRates; ++r) {
      const float speed = std::max(kFading[r], 1 / s.compared);
      for (std::size_t p = 0; p < departures.size(); ++p)
        fade(s.departures[r][p], departures[p], speed);
    }
    s.latest_spread = s.usual.spread;
    fade(s.spread, s.usual.spread, rate);
  }
  // Expectiles: the series' usual top and bottom, such as a road's free speed.
  fade(s.high, value, std::min(rate * (value > s.high ? 8 : 0.25F), 1.0F));
  fade(s.low, value, std::min(rate * (value < s.low ? 8 : 0.25F), 1.0F));
  fade(s.zeros, is_zero ? 1 : 0, rate);
  s.zeros_running = is_zero ? s.zeros_running + 1 : 0;
  shift_in(s.latest, value);
  shift_in(s.latest_misses, miss);
}

// The factors bring each input's usual size near 1.
float* Tracker::describe_series(const Usual& usual, float anchor, float* out) const {
  const Summary& s = now_;
  const float per = 1 / s.scale;
  for (std::size_t lag = 1; lag < s.latest.size(); ++lag)
    *out++ = (s.latest[lag] - s.latest[0]) * per;
  for (const float miss : s.latest_misses) *out++ = miss * per;
  out = put(out, 3 * s.bias * per, 3 * s.rises, 5 * s.drift * per, 3 * s.slope * per);
  out = put(out, s.quick_miss * per, s.recent_miss * per, std::sqrt(s.squared_miss) * per - 1);
  out = put(out, usual.spread * per, 3 * usual.skew * per, s.latest_spread * per, s.spread * per);
  out = put(out, s.departures[0][Usual::kRobust] * per, s.departures[1][Usual::kSmooth] * per,
            s.departures[2][Usual::kRobust] * per, s.departures[4][Usual::kRobust] * per);
  const float per_range = 4 / (std::abs(s.high - s.low) + s.scale);
  out = put(out, (s.high - anchor) * per, (anchor - s.low) * per,
            (s.levels[0] - s.levels[4]) * per_range, (anchor - s.levels[4]) * per_range);
  out = put(out, 3 * s.zeros, 0.3F * s.zeros_running, usual.mass > 0 ? 2 / (1 + usual.mass) : 3,
            std::max(3 - 0.3F * s.seen, 0.0F));
  if (s.negative > 0) return out + 3;
  const float per_size = 3 / (std::abs(s.high - zero()) + s.scale);
  return put(out, 0.2F * (anchor - zero()) * per, (s.levels[0] - s.high) * per_size,
             (anchor - s.high) * per_size);
}

Frame Tracker::describe(const Recipe& recipe, std::size_t ahead, const double* x,
                        float* example) const {
  static const auto complete = WAYCAST_KERNEL(pooled_complete);
  const std::size_t steps = ahead + 1 + missed_;
  if (now_.seen == 0) {
    std::fill_n(example, recipe.width(), 0.0F);
    return {kMissing, 0, kMissing, steps};
  }
  const std::size_t slots = clock_.slots(ahead);
  const Usual usual = ahead == 0 ? now_.usual : history_.usual(slots);
  const Candidates forecasts = ahead == 0 ? now_.candidates : candidates(recipe, usual, steps);
  const float centre = ahead == 0 ? now_.anchor : anchor(forecasts);
  std::ranges::copy(forecasts, example);
  std::fill(example + 3 * kCandidates, example + recipe.width(), 0.0F);

  float* out = describe_series(usual, centre, example + 3 * kCandidates);
  const auto length = static_cast<float>(recipe.seasons.length);
  const auto step = static_cast<float>(std::min(steps, recipe.reach));
  out = put(out, step - 1, 2 / step, 4 * step / static_cast<float>(recipe.reach),
            std::min(missed_, recipe.reach), std::max(2 - 2 * now_.compared / length, 0.0F));
  if (history_.dated()) {
    const auto [slot, day] = history_.place(slots);
    const float turn = static_cast<float>(slot) / length;
    for (const float turns : {turn, turn + 0.25F, 2 * turn, 2 * turn + 0.25F})
      *out++ = 1.5F * wave(turns);
    if (recipe.seasons.weekly) put(out, day == 4, 1.5F * (day >= 5), 1.5F * (day == 6));
  } else {
    out[7] = 1;
  }
  effects_.describe(x, recipe.scales, 1 / now_.scale, example + kCandidates + kPlainInputs);
  complete(now_.record, centre, now_.scale, recipe.inputs(), example);
  return {offset_ + unit_ * (centre + effects_.of(x)), now_.change > 0 ? unit_ * now_.scale : 0,
          now_.negative > 0 ? -HUGE_VAL : 0, steps};
}

}  // namespace waycast::pooled
