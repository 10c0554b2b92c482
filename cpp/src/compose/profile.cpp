#include "waycast/profile.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <optional>
#include <string>

#include "compose/profile_calibration.hpp"
#include "compose/profile_pooling.hpp"
#include "compose/wrapper.hpp"
#include "core/buffers.hpp"
#include "core/series.hpp"
#include "waycast/archive.hpp"
#include "waycast/error.hpp"

namespace waycast {
namespace {

constexpr double kLongestHalfLife = 14;
// A log variance up to this always counts in full toward a mean.
constexpr double kModestVariance = 0.25;

// How far a multiplicative profile's mean lies above its median, given the variance of the
// logarithm.
struct Skew {
  // A half for normal errors.
  double rate = 0;
  // A random walk's variance would raise the mean without end, far past anything in the data.
  double most_variance = 0;

  double shift(double variance) const { return rate * std::min(variance, most_variance); }
};

// Duan's smearing: the errors' own mean on the original scale, which holds for any shape of theirs.
Skew measure_skew(Series errors, Spread spread, Series rest) {
  std::vector<double> excess(errors.begin(), errors.end());
  for (double& value : excess) value = std::expm1(value - spread.mean);
  const double rate =
      spread.variance > 1e-12 ? std::log1p(spread_of(excess).mean) / spread.variance : 0.5;
  return {rate < 1 ? rate : 1, std::max(2 * spread_of(rest).variance, kModestVariance)};
}

// What the fit settled for each position of the cycle. Copies of a state share it.
struct Schedule {
  static constexpr std::size_t kMostTypes = 1000;
  static constexpr std::size_t kDaysCompared = 7;

  // A type of day, and the numbers of ProfileCalibration. Days of one type mostly share their
  // slots.
  struct Slot {
    std::size_t type;
    double boost, near_spread, far_spread;

    // But for the rounding of running sums.
    bool matches(const Slot& other) const {
      const double apart = std::abs(boost - other.boost) +
                           std::abs(near_spread - other.near_spread) +
                           std::abs(far_spread - other.far_spread);
      return type == other.type && apart < 1e-11;
    }
  };

  Schedule(const Calendar& calendar, Series by_position, const ProfileCalibration& calibration)
      : day(calendar.day), rates(std::ranges::max(calendar.types) + 1) {
    for (std::size_t at = 0; at < calendar.cycle(); ++at) {
      const Slot slot{calendar.types[at], calibration.boost[at], calibration.near_spread[at],
                      calibration.far_spread[at]};
      std::size_t place = slots.size();
      for (std::size_t back = day; back <= std::min(at, kDaysCompared * day); back += day) {
        if (slot.matches(slots[places[at - back]])) place = places[at - back];
      }
      if (place == slots.size()) slots.push_back(slot);
      places.push_back(static_cast<std::uint32_t>(place));
      rates[slot.type] = by_position[at];
    }
    slots.shrink_to_fit();
  }

  Schedule(Reader& reader, std::size_t cycle) : day(reader.count(cycle)), rates(reader.numbers()) {
    Reader::expect(day > 0 && !rates.empty());
    slots.resize(reader.count(cycle));
    for (Slot& slot : slots) {
      slot = {reader.count(rates.size() - 1), reader.number(), reader.number(), reader.number()};
    }
    while (places.size() < cycle) {
      const std::size_t first = reader.count(slots.size());
      const std::size_t length =
          reader.count(std::min(slots.size() - first, cycle - places.size()));
      for (std::size_t i = 0; i < length; ++i)
        places.push_back(static_cast<std::uint32_t>(first + i));
    }
  }

  void save(Writer& writer) const {
    writer.count(day);
    writer.numbers(rates);
    writer.count(slots.size());
    for (const Slot& slot : slots) {
      writer.count(slot.type);
      for (const double value : {slot.boost, slot.near_spread, slot.far_spread})
        writer.number(value);
    }
    // As runs of consecutive places.
    for (std::size_t first = 0, end = 1; first < places.size(); first = end++) {
      while (end < places.size() && places[end] == places[end - 1] + 1) ++end;
      writer.count(places[first]);
      writer.count(end - first);
    }
  }

  const Slot& at(std::size_t where) const { return slots[places[where]]; }

  std::size_t day;
  // For each type of day, the share of a surprise that is learnt.
  std::vector<double> rates;
  std::vector<Slot> slots;
  // Each position's among the slots.
  std::vector<std::uint32_t> places;
};

// The pattern as it goes on learning: each reading nudges its slot on all days of its type.
struct Tracker {
  std::shared_ptr<const Schedule> schedule;
  std::vector<double> pattern;
  std::size_t position = 0;
  double noise = 0;
  // The share of a surprise that goes to each neighbouring slot.
  double spill = 0;
  double level = 0;
  // The mean of all nudges. It is taken off again, since a trend belongs to the inner model.
  double drift = 0;
  double last_surprise = 0;
  double earlier_surprise = 0;

  double at(std::size_t where) const { return pattern[where] - drift; }
  std::size_t after(std::size_t where) const { return where + 1 == pattern.size() ? 0 : where + 1; }

  void learn(double rest) {
    const std::size_t cycle = pattern.size();
    const double off = std::isnan(rest) ? 0 : rest - level;
    const double surprise = std::clamp(off, -1.5 * noise, 1.5 * noise);
    level += std::clamp(off, -20 * noise, 20 * noise) * 2 / static_cast<double>(cycle + 1);
    // One step late, when both neighbours are known.
    const std::size_t previous = (position == 0 ? cycle : position) - 1;
    const std::size_t day = schedule->day, type = schedule->at(previous).type;
    const double nudge = schedule->rates[type] *
                         (spill * (earlier_surprise + surprise) + (1 - 2 * spill) * last_surprise);
    double total = 0;
    for (std::size_t peer = previous % day; peer < cycle; peer += day) {
      const double share = schedule->at(peer).type == type ? nudge : 0;
      pattern[peer] += share;
      total += share;
    }
    drift += total / static_cast<double>(cycle);
    earlier_surprise = last_surprise;
    last_surprise = surprise;
    position = after(position);
  }
};

Tracker start_tracker(const Pattern& pattern, const ProfileCalibration& calibration, bool adapt) {
  const Calendar& calendar = pattern.calendar;
  Tracker tracker{nullptr, pattern.next};
  std::vector<double> rates(calendar.cycle());
  tracker.position = pattern.level.size() % calendar.cycle();
  tracker.noise = pattern.noise;
  tracker.spill = pattern.smoothness / 3;
  tracker.level = pattern.level.back();
  // A pattern that held still in training may yet change, and staying alert costs little.
  const double half_life = std::min(pattern.half_life, kLongestHalfLife);
  std::vector<double> steps_of_type(std::ranges::max(calendar.types) + 1);
  for (const std::size_t type : calendar.types) ++steps_of_type[type];
  for (std::size_t where = 0; adapt && where < calendar.cycle(); ++where) {
    // A rare type of day forgets as fast by the clock, so each of its readings counts for more.
    const double days_between =
        static_cast<double>(calendar.cycle()) / steps_of_type[calendar.types[where]];
    rates[where] = -std::expm1(-std::numbers::ln2 * days_between / half_life);
  }
  tracker.schedule = std::make_shared<const Schedule>(calendar, rates, calibration);
  return tracker;
}

// Takes a value of the inner model at one step to the pattern's scale.
struct Affine {
  double centre;
  double inner_centre;
  double spread;

  double operator()(double value) const { return centre + spread * (value - inner_centre); }
};

class Profiled final : public Wrapper<Profiled> {
 public:
  static constexpr std::string_view kKind = "profile-by-slot";

  /// Without a `skew`, a multiplicative point forecast is the median.
  Profiled(Member inner, Tracker tracker, double log_scale, std::optional<Skew> skew)
      : Wrapper(std::move(inner)),
        tracker_(std::move(tracker)),
        log_scale_(log_scale),
        skew_(skew) {}

  void check(double y) const override {
    if (log_scale_ > 0 && y <= 0) {
      throw Error("a multiplicative profile needs positive values, but got " + std::to_string(y) +
                  "; pass NaN for a missed reading, or fit with multiplicative=False");
    }
    inner_->check(rest_of(y));
  }

  void push(double y, const double* x) override {
    const double rest = rest_of(y);
    inner_->push(rest, x);
    tracker_.learn(rest);
  }

  void predict(std::size_t h, const double* x, double* mean, double* variance) const override {
    Scratch spare(skew_ && variance == nullptr ? h : 0);
    if (skew_ && variance == nullptr) variance = spare.data();
    inner_->predict(h, x, mean, variance);
    std::size_t where = tracker_.position;
    for (std::size_t step = 0; step < h; ++step, where = tracker_.after(where)) {
      const Affine map = map_at(step, where, mean[step]);
      mean[step] = in_units(map.centre);
      if (variance == nullptr) continue;
      const double own = variance[step] * map.spread * map.spread;
      variance[step] =
          log_scale_ > 0 ? mean[step] * mean[step] * std::exp(own) * std::expm1(own) : own;
      if (skew_) mean[step] *= std::exp(skew_->shift(own));
    }
  }

  void save(Writer& writer) const override {
    writer.forecaster(*inner_);
    writer.numbers(tracker_.pattern);
    tracker_.schedule->save(writer);
    writer.count(tracker_.position);
    writer.count(skew_ ? 1 : 0);
    for (const double* scalar : scalars(tracker_)) writer.number(*scalar);
    writer.number(log_scale_);
    if (!skew_) return;
    writer.number(skew_->rate);
    writer.number(skew_->most_variance);
  }

  static std::unique_ptr<Forecaster> restore(Reader& reader) {
    Member inner(reader.forecaster());
    Tracker tracker{nullptr, reader.numbers()};
    tracker.schedule = std::make_shared<const Schedule>(reader, tracker.pattern.size());
    tracker.position = reader.count(tracker.pattern.size() - 1);
    return restore_rest(reader, std::move(inner), std::move(tracker), reader.count(1) == 1);
  }

  /// The earlier kinds hold a whole schedule for every day of the cycle.
  template <bool kSkewed>
  static std::unique_ptr<Forecaster> restore_by_position(Reader& reader) {
    Member inner(reader.forecaster());
    Calendar calendar;
    calendar.types = reader.counts(Schedule::kMostTypes);
    const std::size_t cycle = calendar.cycle();
    calendar.day = reader.count(cycle);
    Reader::expect(calendar.day > 0);
    Tracker tracker;
    tracker.position = reader.count(cycle - 1);
    tracker.pattern = reader.numbers(cycle);
    const auto rates = reader.numbers(cycle);
    const ProfileCalibration calibration{reader.numbers(cycle), reader.numbers(cycle),
                                         reader.numbers(cycle)};
    tracker.schedule = std::make_shared<const Schedule>(calendar, rates, calibration);
    return restore_rest(reader, std::move(inner), std::move(tracker), kSkewed);
  }

 private:
  friend Wrapper;

  static std::unique_ptr<Forecaster> restore_rest(Reader& reader, Member inner, Tracker tracker,
                                                  bool skewed) {
    for (double* scalar : scalars(tracker)) *scalar = reader.number();
    Reader::expect(tracker.noise >= 0);
    const double log_scale = reader.number();
    std::optional<Skew> skew;
    if (skewed) skew = Skew{reader.number(), reader.number()};
    return std::make_unique<Profiled>(std::move(inner), std::move(tracker), log_scale, skew);
  }

  // The saved fields in order, for reading and for writing.
  template <class T>
  static auto scalars(T& t) -> std::array<decltype(&t.noise), 6> {
    return {&t.noise, &t.spill, &t.level, &t.drift, &t.last_surprise, &t.earlier_surprise};
  }

  double rest_of(double y) const {
    return (log_scale_ > 0 ? std::log(y / log_scale_) : y) - tracker_.at(tracker_.position);
  }

  double in_units(double z) const { return log_scale_ > 0 ? log_scale_ * std::exp(z) : z; }

  Affine map_at(std::size_t step, std::size_t where, double inner_mean) const {
    const auto ahead = static_cast<double>(step);
    // The boost was learnt one step ahead, so it fades out over an eighth of a day.
    const Schedule& schedule = *tracker_.schedule;
    const double fade = std::max(1 - 8 * ahead / static_cast<double>(schedule.day), 0.0);
    const Schedule::Slot& slot = schedule.at(where);
    const double boost = fade * slot.boost * departure(inner_mean, tracker_.level, tracker_.noise);
    return {tracker_.at(where) + inner_mean + boost, inner_mean,
            slot.far_spread + (slot.near_spread - slot.far_spread) / (ahead + 1)};
  }

  void map_rows(std::size_t h, const double* x, std::size_t rows, double* out) const {
    Scratch mean(h);
    inner_->predict(h, x, mean.data(), nullptr);
    std::size_t where = tracker_.position;
    for (std::size_t step = 0; step < h; ++step, where = tracker_.after(where)) {
      const Affine map = map_at(step, where, mean[step]);
      for (std::size_t i = step; i < rows * h; i += h) out[i] = in_units(map(out[i]));
    }
  }

  Tracker tracker_;
  double log_scale_;
  std::optional<Skew> skew_;
};

const Restorer kProfiledRestorer(Profiled::kKind, Profiled::restore);
const Restorer kPlainProfiledRestorer("profile", Profiled::restore_by_position<false>);
const Restorer kMeanProfiledRestorer("profile-mean", Profiled::restore_by_position<true>);

}  // namespace

ProfileFit with_profile(const Forecaster& inner, const Pattern& pattern, Series rest, Series fitted,
                        ProfileOptions options) {
  require(rest.size() == pattern.held_out.size() && fitted.size() == rest.size(),
          "the inner model must be fitted to the series that the pattern was learnt from");
  const ProfileCalibration calibration = calibrate(pattern, rest, fitted);
  const auto errors = pooling::difference(rest, fitted);
  const Spread spread = spread_of(errors);
  std::optional<Skew> skew;
  if (options.log_scale > 0) skew = measure_skew(errors, spread, rest);
  std::vector<double> whole(fitted.size());
  for (std::size_t t = 0; t < whole.size(); ++t) {
    const std::size_t where = t % pattern.calendar.cycle();
    const double boost = calibration.boost[where];
    whole[t] = pattern.held_out[t] + fitted[t] +
               boost * departure(fitted[t], pattern.level[t], pattern.noise);
    const double near = calibration.near_spread[where];
    if (skew) whole[t] += skew->shift(spread.variance * near * near);
  }
  return {
      std::make_unique<Profiled>(Member(inner), start_tracker(pattern, calibration, options.adapt),
                                 options.log_scale, skew),
      std::move(whole)};
}

}  // namespace waycast
