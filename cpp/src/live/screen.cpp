#include "live/screen.hpp"

#include <numbers>

#include "live/plain_fields.hpp"
#include "waycast/error.hpp"
#include "waycast/parallel.hpp"

namespace waycast::live {
namespace {

// In half-widths of the 95% interval: about 8 standard deviations of a normal error.
constexpr double kWildWidths = 4;
// A positive reading this many times below its interval is wild too, as it is in logarithms.
constexpr double kWildRatio = 8;
// Two departures from a forecast tell one story if neither is over this many times the other.
constexpr double kAlike = 3;
// The very same value again, this many times the forecast, is an error code and not a jam.
constexpr double kErrorCodeRatio = 20;
constexpr double kLeastRelativeWidth = 0.02;
// Half a normal 95% interval, in mean absolute errors.
constexpr double kWidthInErrors = 2.5;
constexpr double kErrorDecay = 0.985;
constexpr double kLargestScore = 4;
constexpr std::size_t kWildStepsKept = 256;

constexpr double kLeastPatience = 12;
constexpr double kLeastSeason = 24;
// Errors that average this share of the interval's half-width keep to one side.
constexpr double kOneSided = 0.6;

double share_rate(const Habits& habits) {
  return std::numbers::ln2 / std::max(habits.season / 2, kLeastSeason);
}

void note_reading(Habits& habits, double y) {
  habits.repeats = y == habits.last ? habits.repeats + 1 : 1;
  habits.last = y;
  habits.silence = 0;
}

void note_value(Habits& habits, double y) {
  habits.lowest = std::fmin(habits.lowest, y);
  if (std::isnan(habits.median)) return;
  const double above = y == habits.median ? 0.5 : static_cast<double>(y > habits.median);
  habits.share += share_rate(habits) * (above - habits.share);
}

// Half as long again as the longest known, but a season is long enough for anything.
double patience(double longest, double season) {
  return std::max(std::min(1.5 * longest, std::max(season, kLeastSeason)), kLeastPatience);
}

bool is_stuck(const Habits& habits) {
  // Rare events leave long runs of zeros.
  const double cap = habits.last == 0 ? HUGE_VAL : habits.season;
  return habits.repeats >= patience(habits.longest_repeat, cap);
}

// A model follows a slow drift, so its errors do not show one. A history with a trend has used up
// the range of shares, and so never counts as drifting.
bool has_left_its_level(const Habits& habits) {
  const auto beyond = [](double share, double most) {
    return most < 0.95 && share > (most + 2) / 3;
  };
  return beyond(habits.share, habits.most_share) ||
         beyond(1 - habits.share, 1 - habits.least_share);
}

}  // namespace

Screen::Screen(const Start& start)
    : model_(start.model),
      step_(start.step),
      habits_(start.habits),
      covariates_(start.covariates.begin(), start.covariates.end()) {
  require(covariates_.size() == model_->covariates() &&
              std::ranges::all_of(covariates_, [](double x) { return std::isfinite(x); }),
          "a feed needs the latest value of each of its model's covariates");
  require(std::abs(static_cast<double>(step_)) <= kFarthestStep, "a feed's step is out of range");
  tally_.believed = habits_.last;
}

Screen::Screen(Reader& reader)
    : model_(reader.forecaster()),
      step_(read_step(reader)),
      habits_(read_record<Habits>(reader)),
      tally_(read_record<Tally>(reader)),
      covariates_(reader.numbers(model_->covariates())),
      wild_steps_(reader.numbers()) {
  if (reader.count(1) == 1) trusting_.emplace(reader.forecaster());
  Reader::expect(std::ranges::all_of(covariates_, [](double x) { return std::isfinite(x); }) &&
                 (!trusting_ || (*trusting_)->covariates() == covariates_.size()));
}

void Screen::save(Writer& writer) const {
  writer.forecaster(*model_);
  writer.number(static_cast<double>(step_));
  write_record(writer, habits_);
  write_record(writer, tally_);
  writer.numbers(covariates_);
  writer.numbers(wild_steps_);
  writer.count(trusting_ ? 1 : 0);
  if (trusting_) writer.forecaster(**trusting_);
}

void Screen::begin_step(const double* x) {
  ++step_;
  ++habits_.silence;
  habits_.total *= habits_.decay;
  habits_.count *= habits_.decay;
  for (std::size_t k = 0; k < covariates_.size(); ++k) {
    if (std::abs(x[k]) <= kLargestValue) covariates_[k] = x[k];
  }
}

void Screen::take(double y, const double* x) {
  begin_step(x);
  const double* row = covariates_.data();
  if (!std::isnan(y) && !accepts(y)) {
    ++tally_.refused;
    y = kMissing;
  }
  if (std::isnan(y)) {
    if (static_cast<double>(step_ - kLongestHold) >= tally_.held_step) give_up();
    if (trusting_) (*trusting_)->push(y, row);
    model_->push(y, row);
    return;
  }
  ++tally_.readings;
  note_reading(habits_, y);
  Outlook expected = outlook();
  if (confirms(y, expected)) {
    believe(tally_.held, tally_.held_score);
    if (trusting_) {
      model_ = std::move(*trusting_);
      trusting_.reset();
      expected = outlook();
    }
  }
  give_up();
  tally_.held = kMissing;
  const bool wild = is_wild(y, expected);
  score(y, expected);
  if (wild) {
    tally_.held = y;
    tally_.held_departure = y - expected.median;
    tally_.held_score = log_score(y);
    tally_.held_step = static_cast<double>(step_);
    trusting_.emplace(model_);
    (*trusting_)->push(y, row);
    model_->push(kMissing, row);
  } else {
    believe(y, log_score(y));
    model_->push(y, row);
  }
}

void Screen::pass(double y, const double* x) {
  begin_step(x);
  give_up();
  tally_.held = kMissing;
  if (!std::isnan(y)) {
    ++tally_.readings;
    note_reading(habits_, y);
    believe(y, kMissing);
  }
  model_->push(y, covariates_.data());
}

void Screen::replay(Series log, std::int64_t last) {
  const std::size_t stride = 1 + covariates_.size();
  const std::vector<double> nothing(stride, kMissing);
  for (std::size_t done = 1; step_ < last; ++done) {
    if (done % 256 == 0) check_interrupt();
    const std::size_t back = static_cast<std::size_t>(last - step_) * stride;
    const double* row = back <= log.size() ? &log[log.size() - back] : nothing.data();
    take(row[0], row + 1);
  }
}

void Screen::restart(const Start& start, Series log) {
  require(start.model.covariates() == covariates_.size(),
          "the new model must take the covariates that the old one did");
  give_up();
  Screen next(start);
  // The readings that the new model has not seen are judged again.
  const auto judged_again = std::erase_if(
      wild_steps_, [&](double step) { return step > static_cast<double>(start.step); });
  next.wild_steps_ = wild_steps_;
  next.tally_.wild = tally_.wild - static_cast<double>(judged_again);
  next.replay(log, step_);
  next.tally_.readings = tally_.readings;
  next.tally_.refused = tally_.refused;
  *this = std::move(next);
}

bool Screen::accepts(double y) const {
  try {
    if (std::abs(y) > kLargestValue) return false;
    model_->check(y);
    return true;
  } catch (const Error&) {
    return false;
  }
}

Screen::Outlook Screen::outlook() const {
  std::array<double, 3> ends{};
  double least = 0;
  try {
    model_->quantiles(1, covariates_.data(), std::array{0.025, 0.5, 0.975}, ends.data());
    if (ends[0] == ends[2]) {  // As for a rare count, whose variance still says something.
      double mean = 0;
      model_->predict(1, covariates_.data(), &mean, &least);
      least = least > 0 ? std::max(2 * std::sqrt(least), 1.0) : 0;
    }
  } catch (const Error&) {
    ends.fill(kMissing);
  }
  const auto [lower, median, upper] = ends;
  if (tally_.weight > 0)
    least = std::max(least, kWidthInErrors * tally_.absolute / (tally_.weight + 5));
  least = std::max(least, kLeastRelativeWidth * std::abs(median));
  return {lower, median, upper, std::max({upper - median, median - lower, least})};
}

bool Screen::is_wild(double y, const Outlook& outlook) const {
  const double departure = y - outlook.median;
  const bool far = std::abs(departure) > kWildWidths * outlook.width ||
                   (y > 0 && y * kWildRatio < outlook.lower);
  // A model that is slow to follow a jam finds each of its readings far away.
  const double before = (tally_.believed - outlook.median) / departure;
  return outlook.width > 0 && far && !(before * kAlike >= 1);
}

bool Screen::confirms(double y, const Outlook& outlook) const {
  if (std::isnan(tally_.held)) return false;
  const double departure = y - outlook.median;
  const double size = std::abs(outlook.median) + outlook.width;
  if (y == tally_.held && std::abs(y) > kErrorCodeRatio * size) return false;
  return departure / tally_.held_departure * kAlike >= 1 &&
         (y < outlook.lower || y > outlook.upper);
}

void Screen::score(double y, const Outlook& outlook) {
  if (!std::isfinite(outlook.width)) return;
  const double bound = outlook.width > 0 ? kWildWidths * outlook.width : kLargestValue;
  const double error = std::clamp(y - outlook.median, -bound, bound);
  const auto add = [](double& sum, double value) { sum = kErrorDecay * sum + value; };
  add(tally_.weight, 1);
  add(tally_.absolute, std::abs(error));
  add(tally_.error, error);
  add(tally_.side,
      error == 0 ? 0 : error / std::max(std::abs(error), (outlook.upper - outlook.lower) / 2));
  add(tally_.covered, static_cast<double>(outlook.lower <= y && y <= outlook.upper));
}

double Screen::log_score(double y) const {
  if (!(habits_.scale > 0)) return kMissing;
  double mean = kMissing;
  try {
    model_->predict(1, covariates_.data(), &mean, nullptr);
  } catch (const Error&) {
    return kMissing;
  }
  return mean > 0 ? (std::log(y / mean) - habits_.centre) / habits_.scale : kMissing;
}

void Screen::believe(double y, double log_score) {
  tally_.believed = y;
  note_value(habits_, y);
  if (std::isnan(log_score)) return;
  habits_.total += std::clamp(log_score, -kLargestScore, kLargestScore);
  ++habits_.count;
}

void Screen::give_up() {
  if (!trusting_) return;
  trusting_.reset();
  ++tally_.wild;
  if (wild_steps_.size() >= kWildStepsKept) wild_steps_.erase(wild_steps_.begin());
  wild_steps_.push_back(tally_.held_step);
}

std::vector<double> Screen::wild_steps() const {
  auto steps = wild_steps_;
  if (trusting_) steps.push_back(tally_.held_step);
  return steps;
}

Health Screen::health() const {
  Health health;
  health.step = step_;
  health.habits = habits_;
  health.readings = tally_.readings;
  health.invalid = tally_.refused;
  health.wild = tally_.wild;
  if (tally_.weight > 0) {
    health.error = tally_.absolute / tally_.weight;
    health.bias = tally_.error / tally_.weight;
    health.coverage = tally_.covered / tally_.weight;
  }
  const bool one_sided =
      tally_.weight > kLeastSeason && std::abs(tally_.side) > kOneSided * tally_.weight;
  if (habits_.silence >= patience(habits_.longest_silence, habits_.season)) {
    health.status = Status::kDead;
  } else if (is_stuck(habits_)) {
    health.status = Status::kStuck;
  } else if (trusting_) {
    health.status = Status::kHeld;
  } else if (one_sided || has_left_its_level(habits_)) {
    health.status = Status::kDrifting;
  }
  return health;
}

}  // namespace waycast::live

namespace waycast {

Habits habits_of(Series history, std::size_t season) {
  Habits habits;
  habits.season = static_cast<double>(season);
  std::vector<double> seen;
  std::ranges::copy_if(history, std::back_inserter(seen), [](double y) { return !std::isnan(y); });
  // The share needs two half-lives to show its range.
  if (static_cast<double>(seen.size()) * live::share_rate(habits) >= 2 * std::numbers::ln2) {
    const auto middle = seen.begin() + std::ssize(seen) / 2;
    std::nth_element(seen.begin(), middle, seen.end());
    habits.median = *middle;
    habits.least_share = habits.most_share = habits.share;
  }
  for (const double y : history) {
    ++habits.silence;
    if (std::isnan(y)) continue;
    if (!std::isnan(habits.last)) {
      habits.longest_silence = std::max(habits.longest_silence, habits.silence);
    }
    live::note_reading(habits, y);
    live::note_value(habits, y);
    habits.longest_repeat = std::max(habits.longest_repeat, habits.repeats);
    habits.least_share = std::min(habits.least_share, habits.share);
    habits.most_share = std::max(habits.most_share, habits.share);
  }
  return habits;
}

}  // namespace waycast
