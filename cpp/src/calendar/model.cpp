#include "calendar/model.hpp"

#include <utility>

#include "calendar/fields.hpp"
#include "calendar/small_math.hpp"
#include "waycast/error.hpp"
#include "waycast/parallel.hpp"
#include "waycast/random.hpp"
#include "waycast/wrappers.hpp"

namespace waycast::calendar {
namespace {

// Errors of the day's mean and of its shape partly cancel, so the first counts by this share.
constexpr double kLevelShare = 0.7;

const Restorer kRestorer(CalendarModel::kKind, [](Reader& reader) -> std::unique_ptr<Forecaster> {
  return std::make_unique<CalendarModel>(reader);
});

const CalendarModel& as_calendar(const Forecaster& state) {
  const auto* model = dynamic_cast<const CalendarModel*>(&without_selection(state));
  require(model != nullptr, "the state is not that of a calendar regression");
  return *model;
}

}  // namespace

Period Scale::period(double value, double volatility, double doubt) const {
  const double mean = back(value);
  const double slope = multiplicative ? mean + shift : 1;
  return {mean, slope * volatility, slope * std::sqrt(doubt),
          multiplicative ? mean + 0.01 * shift + 1e-9 : 1};
}

Base Scale::base(const Period& period, double shape, double noise) const {
  const double share = multiplicative ? shape : 1;
  return {multiplicative ? period.mean * shape : period.mean + shape,
          period.shape_unit * noise + kLevelShare * period.scale * share, period.doubt * share};
}

CalendarModel::CalendarModel(std::shared_ptr<const Parameters> parameters, Memory memory,
                             std::size_t step)
    : parameters_(std::move(parameters)),
      memory_(std::move(memory)),
      step_(step),
      readings_(parameters_->clock.slots(), NAN),
      run_(parameters_->clock.run(step)) {
  open_period(run_.period);
}

CalendarModel::CalendarModel(Reader& reader) {
  auto parameters = std::make_shared<Parameters>();
  parameters->clock = Clock::load(reader);
  Loader loader(reader);
  loader(*parameters, memory_, step_, readings_, in_slot_);
  const Clock& clock = parameters->clock;
  Reader::expect(step_ < std::size_t{1} << 48U && readings_.size() == clock.slots() &&
                 parameters->effects.fits(clock) && parameters->covariates.fits(clock) &&
                 parameters->foresight.fits() && !parameters->errors.empty() &&
                 memory_.closures.fits(clock, parameters->covariates.columns()) &&
                 (clock.slots() == 1 || memory_.shapes->fits(clock)));
  run_ = clock.run(step_);
  parameters_ = std::move(parameters);
  open_period(run_.period);
}

void CalendarModel::save(Writer& writer) const {
  parameters_->clock.save(writer);
  Saver saver(writer);
  saver(*parameters_, memory_, step_, readings_, in_slot_);
}

/// Moves `view` on to a period that is not before its own.
void CalendarModel::foresee(std::int64_t period, View& view) const {
  const auto& [clock, scale, effects, covariates, foresight, errors] = *parameters_;
  for (std::int64_t at = view.occasion.period; at < period; ++at) memory_.level->fade(view.fading);
  view.occasion = clock.occasion(period);
  view.effect = effects.at(clock, view.occasion);
  view.period =
      scale.period(outlook_.at(view.fading, view.occasion) + view.effect.total(),
                   outlook_.volatility * effects.noise[view.occasion.weekday], view.effect.doubt);
  view.closed =
      memory_.closures.any() ? memory_.closures.of_period(clock, view.occasion) : std::nullopt;
  if (clock.slots() > 1)
    memory_.shapes->foresee(view.occasion, static_cast<std::size_t>(view.fading.periods),
                            view.shape.edit());
}

void CalendarModel::open_period(std::int64_t period) {
  outlook_ = memory_.level->outlook();
  now_.occasion.period = period;
  foresee(period, now_);
}

void CalendarModel::close_period() {
  const Parameters& fixed = *parameters_;
  const DayMean mean = readings_.size() == 1 ? DayMean{readings_[0], 1}
                                             : memory_.shapes.edit().learn(
                                                   now_.occasion, readings_.data(), *now_.shape);
  memory_.level.edit().push(fixed.scale.forward(mean.value) - now_.effect.total(), now_.occasion,
                            noise_variance(fixed.effects, now_.occasion, mean.coverage),
                            now_.effect.doubt);
  std::ranges::fill(readings_, NAN);
}

Base CalendarModel::base(const View& view, std::size_t slot) const {
  if (readings_.size() == 1) return {view.period.mean, view.period.scale, view.period.doubt};
  return parameters_->scale.base(view.period, view.shape->values[slot], view.shape->noise[slot]);
}

void CalendarModel::push(double y, const double* x) {
  const auto& [clock, scale, effects, covariates, foresight, errors] = *parameters_;
  double value = y / scale.unit;
  if (memory_.closures.any()) {
    const std::size_t cell = now_.occasion.weekday * clock.slots() + run_.slot;
    if (now_.closed || memory_.closures.of_step(cell, x)) value = kMissing;
    memory_.closures.reconsider(cell, y);
    if (now_.closed) now_.closed = memory_.closures.of_period(clock, now_.occasion);
  }
  if (covariates.any())
    value =
        covariates.remove(value, covariates.of_covariates(x) + covariates.of_events(clock, step_));
  value = scale.reading(value);
  if (clock.slots() > 1) memory_.recent.push(value, base(now_, run_.slot), scale.grain);
  if (!std::isnan(value)) {
    float& reading = readings_[run_.slot];
    in_slot_ += 1;
    reading = static_cast<float>(in_slot_ == 1 ? value : reading + (value - reading) / in_slot_);
  }
  const Run last = run_;
  ++step_;
  run_ = last.length > 1 ? Run{last.period, last.slot + 1, last.length - 1} : clock.run(step_);
  if (run_.slot != last.slot || run_.period != last.period) in_slot_ = 0;
  while (now_.occasion.period < run_.period) {
    close_period();
    open_period(now_.occasion.period + 1);
  }
}

/// Calls `visit(index, step)` for each of the next `h` steps.
void CalendarModel::each_step(std::size_t h, const double* x, auto&& visit) const {
  const auto& [clock, scale, effects, covariates, foresight, errors] = *parameters_;
  std::optional<View> later;
  Step step;
  step.view = &now_;
  Run run = run_;
  for (std::size_t i = 0; i < h; ++i, ++run.slot, --run.length) {
    if (run.length == 0) run = clock.run(step_ + i);
    if (run.period > step.view->occasion.period) {
      if (!later) later.emplace().occasion.period = now_.occasion.period;
      foresee(run.period, *later);
      step.view = &*later;
    }
    const double* row = covariates.columns() == 0 ? nullptr : x + i * covariates.columns();
    const Base expected = base(*step.view, run.slot);
    step.place = errors.place(i + 1, step.place);
    step.centre = step.base = expected.centre;
    if (clock.slots() > 1)
      step.centre += expected.scale * foresight.departure(i + 1, memory_.recent.signs(expected));
    step.spread = expected.scale * step.place.size;
    if (expected.doubt > 0) step.spread = std::sqrt(square(step.spread) + square(expected.doubt));
    if (covariates.any()) {
      step.events = covariates.of_events(clock, step_ + i);
      step.covariates = covariates.of_covariates(row);
      step.centre = covariates.restore(step.centre, step.events + step.covariates);
      if (covariates.relative())
        step.spread = covariates.restore(step.spread, step.events + step.covariates);
    }
    if (memory_.closures.any()) {
      step.closed = step.view->closed
                        ? step.view->closed
                        : memory_.closures.of_step(
                              step.view->occasion.weekday * clock.slots() + run.slot, row);
      if (step.closed) step.centre = step.spread = 0;
    }
    visit(i, step);
  }
}

double CalendarModel::mean(const Step& step) const {
  const Scale& scale = parameters_->scale;
  const double value = step.centre + step.spread * parameters_->errors.mean(step.place);
  return scale.unit * (scale.multiplicative ? std::max(value, 0.0) : value);
}

double CalendarModel::quantile(const Step& step, double z) const {
  const Scale& scale = parameters_->scale;
  double value = step.centre + step.spread * parameters_->errors.quantile(step.place, z);
  if (scale.multiplicative && value < scale.grain / 2) return 0;
  if (scale.counts) value = scale.grain * std::round(value / scale.grain);
  return scale.unit * value;
}

void CalendarModel::predict(std::size_t h, const double* x, double* means,
                            double* variances) const {
  each_step(h, x, [&](std::size_t i, const Step& step) {
    means[i] = mean(step);
    if (variances)
      variances[i] =
          square(parameters_->scale.unit * step.spread * parameters_->errors.deviation(step.place));
  });
}

void CalendarModel::quantiles(std::size_t h, const double* x, std::span<const double> probabilities,
                              double* out) const {
  std::vector<double> normal(probabilities.size());
  std::ranges::transform(probabilities, normal.begin(), normal_quantile);
  each_step(h, x, [&](std::size_t i, const Step& step) {
    for (std::size_t row = 0; row < normal.size(); ++row)
      out[row * h + i] = quantile(step, normal[row]);
  });
}

double CalendarModel::draw(const double* x, Random& random) const {
  double value = 0;
  each_step(1, x,
            [&](std::size_t /*i*/, const Step& step) { value = quantile(step, random.normal()); });
  return value;
}

/// What the errors grow by with the horizon is a random walk, and the rest is noise. Their sum is
/// mapped onto each step's own distribution.
void CalendarModel::simulate(std::size_t h, const double* x, std::size_t paths, std::uint64_t seed,
                             double* out) const {
  std::vector<Step> steps;
  each_step(h, x, [&](std::size_t /*i*/, const Step& step) { steps.push_back(step); });
  const Errors& errors = parameters_->errors;
  const double first = square(errors.place(1, {}).size);
  const double noise =
      std::min(std::max(2 * first - square(errors.place(2, {}).size), 0.0), 0.9 * first);
  std::vector<double> strides(h);
  double walked = 0;
  for (std::size_t i = 0; i < h; ++i) {
    const double variance = std::max(square(steps[i].place.size) - noise, walked);
    strides[i] = std::sqrt(variance - std::exchange(walked, variance));
  }
  for (std::size_t path = 0; path < paths; ++path) {
    check_interrupt();
    Random random(seed, path);
    double walk = 0;
    for (std::size_t i = 0; i < h; ++i) {
      walk += strides[i] * random.normal();
      *out++ =
          quantile(steps[i], (walk + std::sqrt(noise) * random.normal()) / steps[i].place.size);
    }
  }
}

/// Each part is what it changes, when they are applied in the order of Part.
void CalendarModel::parts(std::size_t h, const double* x, double* out) const {
  const Scale& scale = parameters_->scale;
  const Covariates& covariates = parameters_->covariates;
  each_step(h, x, [&](std::size_t i, const Step& step) {
    const View& view = *step.view;
    std::array<double, kParts> parts{};
    double reached = 0;
    bool open = true;
    const auto reach = [&](Part part, double value) {
      open = open && step.closed != part;
      const double next = open ? scale.unit * value : 0;
      parts[static_cast<std::size_t>(part)] += next - std::exchange(reached, next);
    };
    double value = outlook_.level(view.fading);
    reach(Part::kLevel, scale.back(value));
    reach(Part::kWeek, scale.back(value += view.effect.week + outlook_.week(view.occasion)));
    reach(Part::kYear, scale.back(value += view.effect.year));
    reach(Part::kHolidays, scale.back(value += view.effect.holidays));
    reach(Part::kEvents, scale.back(value + view.effect.events));
    reach(Part::kRecent, view.period.mean);
    reach(Part::kDay, step.base);
    reach(Part::kEvents, covariates.restore(step.base, step.events));
    reach(Part::kCovariates, covariates.restore(step.base, step.events + step.covariates));
    reach(Part::kRecent, mean(step) / scale.unit);
    for (std::size_t part = 0; part < kParts; ++part) out[part * h + i] = parts[part];
  });
}

DayShares CalendarModel::shares(std::span<const std::int64_t> times) const {
  const auto& [clock, scale, effects, covariates, foresight, errors] = *parameters_;
  require(clock.dated() || times.empty(), "the series has no dates");
  DayShares shares;
  for (const std::int64_t time : times) {
    const Occasion occasion = clock.occasion(clock.period_of(floor_divide(time, kDay)));
    const Effect effect = effects.at(clock, occasion);
    const auto closed = memory_.closures.of_period(clock, occasion);
    const double usual = outlook_.level({}) + outlook_.week(occasion) + effect.week + effect.year;
    const auto share = [&](Part part, double added) {
      if (closed) return closed == part ? -1.0 : 0.0;
      const double timed = part == Part::kEvents ? covariates.of_events_from(clock, time) : 0;
      return (covariates.restore(scale.back(usual + added), timed) - scale.back(usual)) /
             std::abs(scale.back(usual));
    };
    shares.holidays.push_back(share(Part::kHolidays, effect.holidays));
    shares.events.push_back(share(Part::kEvents, effect.events));
  }
  return shares;
}

}  // namespace waycast::calendar

namespace waycast {

std::vector<double> calendar_parts(const Forecaster& state, std::size_t h, MatrixView x) {
  const auto& model = calendar::as_calendar(state);
  require(model.covariates() == 0 || (x.rows == h && x.columns == model.covariates()),
          "the covariates need a row for each step and a column for each one fitted");
  std::vector<double> parts(kParts * h);
  model.parts(h, x.data, parts.data());
  return parts;
}

DayShares calendar_shares(const Forecaster& state, std::span<const std::int64_t> times) {
  return calendar::as_calendar(state).shares(times);
}

}  // namespace waycast
