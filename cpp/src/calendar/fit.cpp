// The fit does in turn, over the whole sample, what a running state does step by step: shapes,
// then the level, then the latest departures. Each of them forecasts before it learns, and the
// regression's effects are held out, so the errors met on the way are those of real forecasts.

#include <numeric>
#include <utility>

#include "calendar/model.hpp"
#include "calendar/rhythm.hpp"
#include "calendar/small_math.hpp"
#include "core/series.hpp"
#include "waycast/error.hpp"
#include "waycast/parallel.hpp"

namespace waycast::calendar {
namespace {

// What is added before the logarithm: a floor, and more for a noisy series.
constexpr double kShiftFloor = 0.005;
constexpr double kShiftNoise = 2;
// This share of the usual value is as good as zero.
constexpr double kNegligible = 0.002;
// In usual errors: where a reading within the day is called an outlier.
constexpr double kOutlyingStep = 10;
// Errors are judged on this many latest periods, or days where a day has several steps.
constexpr std::size_t kJudgedPeriods = 500;
constexpr std::size_t kJudgedDays = 200;
// How many origins teach what departures foretell, and how many errors describe a horizon.
constexpr double kLearnSamples = 1500;
constexpr double kErrorSamples = 800;

/// The days of a sample as they were foreseen, in rows of slots.
struct ShapeRecord {
  Slots values, noise;

  void add(const Shape& shape) {
    values.insert(values.end(), shape.values.begin(), shape.values.end());
    noise.insert(noise.end(), shape.noise.begin(), shape.noise.end());
  }
};

/// Spreads about `count` picks evenly over a range, in step with no cycle.
std::vector<std::size_t> spread_over(std::size_t begin, std::size_t end, double count) {
  std::vector<std::size_t> picks;
  const double stride = std::max(static_cast<double>(end - std::min(begin, end)) / count, 1.0);
  for (double i = 0;; ++i) {
    const double golden = i * 0.6180339887;
    const std::size_t pick =
        begin + static_cast<std::size_t>(
                    i * stride + (golden - static_cast<double>(static_cast<std::size_t>(golden))) *
                                     (stride - 1));
    if (pick >= end) return picks;
    picks.push_back(pick);
  }
}

class Fitter {
 public:
  Fitter(Series y, MatrixView x, Clock clock, bool may_close)
      : y_(y),
        x_(x),
        may_close_(may_close),
        fixed_(std::make_shared<Parameters>(Parameters{std::move(clock), {}, {}, {}, {}, {}})),
        clock_(fixed_->clock),
        scale_(fixed_->scale),
        slots_(clock_.slots()),
        history_(clock_, y.size() + 1),
        periods_(history_.occasions.size() - 1) {
    steps_ = y.size();
    while (steps_ > 0 && history_.places[steps_ - 1].period == periods_) --steps_;
    result_.fitted.assign(y.size(), kMissing);
  }

  CalendarFit run() {
    prepare_values();
    Periods periods = average_periods();
    choose_shift(periods);
    regression_ = regress(clock_, periods, level_grain());
    fixed_->effects = std::move(regression_.effects);
    follow_level(periods);
    if (slots_ > 1) follow_departures();
    measure_far_errors();
    return finish();
  }

 private:
  /// Leaves out what is closed, changes the unit, and takes out the covariates.
  void prepare_values() {
    if (may_close_) memory_.closures = Closures(clock_, history_, y_, x_);
    values_.assign(y_.begin(), y_.end());
    if (memory_.closures.any()) mark_closed();
    double total = 0, seen = 0;
    scale_.multiplicative = true;
    for (const double value : values_) {
      if (std::isnan(value)) continue;
      total += std::abs(value);
      seen += 1;
      scale_.multiplicative = scale_.multiplicative && value >= 0;
    }
    require(total > 0, "the series has too few values other than zero");
    // A few wild readings must not set the unit.
    const double ceiling = 5 * total / seen;
    total = 0;
    for (const double value : values_)
      total += std::isnan(value) ? 0 : std::min(std::abs(value), ceiling);
    scale_.unit = total / seen;
    if (scale_.multiplicative) find_grain(seen);
    for (double& value : values_) value = scale_.reading(value / scale_.unit);
    const Covariates& covariates = fixed_->covariates =
        Covariates(clock_, history_, values_, x_, scale_.multiplicative);
    if (!covariates.any()) return;
    for (std::size_t t = 0; t < values_.size(); ++t) {
      added_.push_back(covariates.of_covariates(x_.row(t)) + covariates.of_events(clock_, t));
      values_[t] = scale_.reading(covariates.remove(values_[t], added_[t]));
    }
  }

  void find_grain(double seen) {
    // Some files hold a tiny number in place of zero.
    const double negligible = kNegligible * scale_.unit;
    double least = HUGE_VAL, zeros = 0;
    for (const double value : values_) {
      zeros += value <= negligible ? 1 : 0;
      least = value > negligible ? std::min(least, value) : least;
    }
    // Where the least value is far from zero, the zeros are outages and not low counts.
    if (zeros == 0 || (zeros <= 0.05 * seen && least >= 0.25 * scale_.unit)) return;
    scale_.counts = std::ranges::none_of(values_, [&](double value) {
      return std::abs(value / least - std::rint(value / least)) > 1e-6;
    });
    scale_.grain = least / scale_.unit;
  }

  void mark_closed() {
    closed_.resize(y_.size());
    bool whole = false;
    for (std::size_t t = 0; t < y_.size(); ++t) {
      const Occasion& occasion = history_.occasion(t);
      if (t == 0 || history_.places[t].period != history_.places[t - 1].period)
        whole = memory_.closures.of_period(clock_, occasion).has_value();
      closed_[t] = whole || memory_.closures.of_step(
                                occasion.weekday * slots_ + history_.places[t].slot, x_.row(t));
      if (closed_[t]) values_[t] = kMissing;
    }
  }

  /// The mean of each whole period; below a day, the shapes are learnt on the way.
  Periods average_periods() {
    Periods periods{{history_.occasions.begin(), history_.occasions.end() - 1}, {}, {}};
    Slots readings(periods_ * slots_, NAN);
    double in_slot = 0;
    for (std::size_t t = 0, last = kNone; t < steps_; ++t) {
      const std::size_t cell = cell_of(t);
      if (std::exchange(last, cell) != cell) in_slot = 0;
      if (std::isnan(values_[t])) continue;
      readings[cell] = static_cast<float>(
          ++in_slot == 1 ? values_[t] : readings[cell] + (values_[t] - readings[cell]) / in_slot);
    }
    judged_ = periods_ - std::min(periods_, slots_ == 1 ? kJudgedPeriods : kJudgedDays);
    require(std::ranges::any_of(readings, [](float value) { return !std::isnan(value); }),
            kTooShort);
    if (slots_ > 1)
      memory_.shapes.edit() = Shapes(clock_, first_shape(readings, slots_, scale_.multiplicative),
                                     scale_.multiplicative, scale_.grain);
    today_.values.reserve(slots_ > 1 ? readings.size() : 0);
    today_.noise.reserve(today_.values.capacity());
    Shape shape, next;
    for (std::size_t p = 0; p < periods_; ++p) {
      if (p % 256 == 0) check_interrupt();
      const Occasion& occasion = history_.occasions[p];
      DayMean mean{readings[p], std::isnan(readings[p]) ? 0.0 : 1.0};
      known_.push_back(p > 0 && (slots_ == 1 || memory_.shapes->knows(occasion)));
      if (slots_ > 1) {
        memory_.shapes->foresee(occasion, 0, shape);
        today_.add(shape);
        if (p >= judged_) {
          memory_.shapes->foresee(history_.occasions[p + 1], 1, next);
          tomorrow_.add(next);
        }
        mean = memory_.shapes.edit().learn(occasion, readings.data() + p * slots_, shape);
      }
      periods.values.push_back(mean.coverage > 0 ? mean.value : 0);
      periods.weights.push_back(mean.coverage);
    }
    require(std::ranges::count_if(periods.weights, [](double weight) { return weight > 0; }) >= 3,
            kTooShort);
    return periods;
  }

  /// The noisier the series, the less its logarithm should dwell on small values.
  void choose_shift(Periods& periods) {
    if (!scale_.multiplicative) return;
    const std::size_t lag = clock_.week() < periods_ / 2 ? clock_.week() : 1;
    double change = 0, size = 1e-12;
    for (std::size_t p = lag; p < periods_; ++p) {
      if (periods.weights[p] == 0 || periods.weights[p - lag] == 0) continue;
      change += std::min(std::abs(periods.values[p] - periods.values[p - lag]), 10.0);
      size += std::min(periods.values[p] + periods.values[p - lag], 10.0) / 2;
    }
    scale_.shift = kShiftFloor + kShiftNoise * square(change / size);
    for (double& value : periods.values) value = scale_.forward(value);
  }

  /// One count more in a period, on the regression's scale.
  double level_grain() const {
    return scale_.grain / (static_cast<double>(slots_) * (1 + scale_.shift));
  }

  void follow_level(const Periods& periods) {
    std::vector<double> first;
    for (std::size_t p = 0; p < periods_ && first.size() < 3; ++p) {
      if (periods.weights[p] > 0) first.push_back(periods.values[p] - regression_.fitted[p]);
    }
    Level& level = memory_.level.edit() =
        Level(median(first), regression_.noise, regression_.drift,
              clock_.year() > 0 ? std::min(365 / clock_.year(), 7.5) : 1, level_grain());
    for (std::size_t p = 0; p < periods_; ++p) {
      const Occasion& occasion = history_.occasions[p];
      const Outlook outlook = level.outlook();
      if (p >= judged_) outlooks_.push_back(outlook);
      foreseen_.push_back(period_from(outlook, {}, p));
      const double value =
          periods.weights[p] > 0 ? periods.values[p] - regression_.held_out[p] : kMissing;
      const bool outlier =
          level.push(value, occasion, noise_variance(fixed_->effects, occasion, periods.weights[p]),
                     regression_.doubts[p]);
      if (outlier && slots_ == 1) result_.outliers.push_back(p);
    }
  }

  Period period_from(const Outlook& outlook, const Fading& fading, std::size_t p) const {
    const Occasion& occasion = history_.occasions[p];
    return scale_.period(outlook.at(fading, occasion) + regression_.held_out[p],
                         outlook.volatility * fixed_->effects.noise[occasion.weekday],
                         regression_.doubts[p]);
  }

  std::size_t cell_of(std::size_t t) const {
    return history_.places[t].period * slots_ + history_.places[t].slot;
  }

  Base base_of(const Period& period, const ShapeRecord& shapes, std::size_t cell) const {
    if (slots_ == 1) return {period.mean, period.scale, period.doubt};
    return scale_.base(period, shapes.values[cell], shapes.noise[cell]);
  }
  Base base_of(std::size_t t) const {
    return base_of(foreseen_[history_.places[t].period], today_, cell_of(t));
  }

  std::size_t first_step_of(std::size_t period) const {
    return static_cast<std::size_t>(
        std::ranges::lower_bound(history_.places, period, {}, &History::Place::period) -
        history_.places.begin());
  }

  bool judges(std::size_t t) const {
    return !std::isnan(values_[t]) && known_[history_.places[t].period] &&
           history_.occasion(t).ordinary();
  }

  /// Learns what the latest departures foretell up to a day ahead, and the errors that remain.
  void follow_departures() {
    const std::size_t day = std::max(clock_.steps_in_week() / clock_.week(), slots_);
    const auto origins = spread_over(first_step_of(judged_), steps_, kLearnSamples);
    std::vector<Recent> before;
    Recent recent(day);
    for (std::size_t t = origins.empty() ? steps_ : origins[0] - std::min(origins[0], 2 * day);
         t < steps_; ++t) {
      if (before.size() < origins.size() && origins[before.size()] == t) before.push_back(recent);
      recent.push(values_[t], base_of(t), scale_.grain);
    }
    memory_.recent = Recent(day);
    Fading one;
    memory_.level->fade(one);
    std::vector<Period> next;
    for (std::size_t p = judged_; p + 1 < periods_; ++p)
      next.push_back(period_from(outlooks_[p - judged_], one, p + 1));

    std::vector<Signs> signs;
    std::vector<float> departures, importance;
    std::vector<Miss> errors;
    for (const std::size_t horizon : Foresight::horizons(day)) {
      check_interrupt();
      signs.clear();
      departures.clear();
      importance.clear();
      for (std::size_t i = 0; i < origins.size() && origins[i] + horizon <= steps_; ++i) {
        const std::size_t t = origins[i] + horizon - 1;
        const std::size_t from = history_.places[origins[i]].period;
        const std::size_t lead = history_.places[t].period - from;
        if (!judges(t) || lead > 1) continue;
        const Base base = lead == 0 ? base_of(t)
                                    : base_of(next[from - judged_], tomorrow_,
                                              cell_of(t) - (judged_ + 1) * slots_);
        signs.push_back(before[i].signs(base));
        departures.push_back(static_cast<float>((values_[t] - base.centre) / base.scale));
        importance.push_back(static_cast<float>(base.scale));
      }
      fixed_->foresight.learn(horizon, signs, departures, importance, day);
      errors.clear();
      for (const std::size_t i : spread_over(0, signs.size(), kErrorSamples)) {
        const auto foretold = static_cast<float>(fixed_->foresight.departure(horizon, signs[i]));
        errors.push_back({departures[i] - foretold, importance[i]});
      }
      const double spacing = static_cast<double>(steps_ - first_step_of(judged_)) /
                             static_cast<double>(errors.size() + 1);
      fixed_->errors.learn(
          static_cast<double>(horizon), errors,
          std::max(std::min(static_cast<double>(horizon), static_cast<double>(day) / 4) / spacing,
                   1.0),
          scale_.grain, slots_ > 1);
    }
  }

  /// The errors of forecasts made at the start of a period, some periods ahead. Below a day they
  /// are whole weeks ahead, where the shape is that which was foreseen for the first day.
  void measure_far_errors() {
    const std::size_t week = clock_.week();
    const auto targets = spread_over(first_step_of(judged_), steps_, kErrorSamples);
    const double day = static_cast<double>(clock_.steps_in_week()) / static_cast<double>(week);
    std::vector<Miss> errors;
    Fading fading;
    for (std::size_t lead = slots_ == 1 ? 0 : week; lead == 0 || 2 * lead < periods_ - judged_;
         lead = slots_ == 1 ? 2 * lead + 1 : 2 * lead) {
      while (fading.periods < static_cast<double>(lead)) memory_.level->fade(fading);
      errors.clear();
      for (const std::size_t t : targets) {
        const std::size_t p = history_.places[t].period;
        if (p < judged_ + lead || !judges(t) || !known_[p - lead]) continue;
        if (slots_ > 1 && !history_.occasions[p - lead].ordinary()) continue;
        const Base base = base_of(period_from(outlooks_[p - lead - judged_], fading, p), today_,
                                  cell_of(t) - lead * slots_);
        errors.push_back({static_cast<float>((values_[t] - base.centre) / base.scale),
                          static_cast<float>(base.scale)});
      }
      const double per_period =
          static_cast<double>(errors.size()) / static_cast<double>(periods_ - judged_ - lead);
      const double horizon =
          slots_ == 1 ? static_cast<double>(lead + 1) : (static_cast<double>(lead) + 0.5) * day;
      fixed_->errors.learn(horizon, errors,
                           std::max(static_cast<double>(lead) / 2 * per_period, 1.0), scale_.grain,
                           slots_ > 1);
    }
  }

  /// The one-step forecasts, and the state after the last step.
  CalendarFit finish() {
    const Covariates& covariates = fixed_->covariates;
    const Errors::Place first = fixed_->errors.place(1, {});
    const double offset = fixed_->errors.mean(first) * first.size;
    for (std::size_t t = 0; t < steps_; ++t) {
      const Base base = base_of(t);
      double value = base.centre + base.scale * offset;
      if (slots_ > 1) {
        value += base.scale * fixed_->foresight.departure(1, memory_.recent.signs(base));
        memory_.recent.push(values_[t], base, scale_.grain);
        const double limit =
            kOutlyingStep * std::max(base.scale * first.size + base.doubt, scale_.grain);
        if (history_.places[t].period > 0 &&
            std::min(std::abs(values_[t] - value), std::abs(values_[t] - base.centre)) > limit)
          result_.outliers.push_back(t);
      }
      if (history_.places[t].period == 0) continue;
      if (covariates.any()) value = covariates.restore(value, added_[t]);
      result_.fitted[t] =
          !closed_.empty() && closed_[t]
              ? 0
              : scale_.unit * (scale_.multiplicative ? std::max(value, 0.0) : value);
    }
    result_.slopes = covariates.slopes(x_);
    result_.relative_slopes = covariates.relative();
    for (double& slope : result_.slopes) slope *= covariates.relative() ? 1 : scale_.unit;
    result_.multiplicative = scale_.multiplicative;
    result_.unseen_in_week = memory_.closures.unseen_in_week();
    result_.unseen_in_year = memory_.closures.unseen_in_year();
    result_.state = std::make_unique<CalendarModel>(fixed_, std::move(memory_), steps_);
    const auto rest = replay(*result_.state, y_.subspan(steps_),
                             {x_.row(steps_), y_.size() - steps_, x_.columns});
    std::ranges::copy(rest, result_.fitted.data() + steps_);
    return std::move(result_);
  }

  static constexpr const char* kTooShort =
      "the series is too short for a calendar regression, which needs values on at least three "
      "days";

  Series y_;
  MatrixView x_;
  bool may_close_;
  std::shared_ptr<Parameters> fixed_;
  const Clock& clock_;
  Scale& scale_;
  std::size_t slots_;
  History history_;
  /// The periods that have ended, and their steps; and the first period whose errors are judged.
  std::size_t periods_, steps_ = 0, judged_ = 0;
  std::vector<double> values_, added_;
  std::vector<bool> closed_, known_;
  ShapeRecord today_, tomorrow_;
  Regression regression_;
  std::vector<Outlook> outlooks_;
  std::vector<Period> foreseen_;
  Memory memory_;
  CalendarFit result_;
};

}  // namespace
}  // namespace waycast::calendar

namespace waycast {

CalendarFit fit_calendar(Series y, MatrixView x, const Timeline& timeline,
                         std::shared_ptr<const Almanac> almanac, std::vector<Event> events,
                         bool may_close) {
  require_fittable(y);
  require(x.columns == 0 || x.rows == y.size(), "the covariates need a row for each observation");
  require(almanac != nullptr, "a calendar regression needs an almanac, if only an empty one");
  calendar::check_almanac(*almanac);
  calendar::Clock clock(timeline, std::move(almanac), std::move(events));
  require(y.size() > 2 * clock.slots(),
          "the series is too short for a calendar regression, which needs values on at least three "
          "days");
  if (!clock.dated()) calendar::find_rhythm(clock, y);
  return calendar::Fitter(y, x, std::move(clock), may_close).run();
}

}  // namespace waycast
