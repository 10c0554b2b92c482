#include "calendar/level.hpp"

#include "calendar/small_math.hpp"

namespace waycast::calendar {
namespace {

// The share of each layer that is lost in a day.
constexpr double kSlopeLoss = 0.06;
constexpr double kSlowLoss = 0.03;
constexpr double kFastLoss = 0.55;

// In usual errors: how far one value may pull, and where it is called an outlier.
constexpr double kClip = 2;
constexpr double kOutlier = 6;
// The share of a held-back error that is believed once the next value bears it out.
constexpr double kConfirm = 0.7;
// How quickly each filter's loss, and the recent and the settled size of errors, follow.
constexpr double kLossRate = 0.04;
constexpr double kVolatilityRate = 0.05;
constexpr double kSettledRate = 0.005;
// A filter's share is its relative loss to the power of -16, reached by squaring.
constexpr int kSquarings = 4;

/// What each layer's variance gains in a day, over the noise's.
constexpr std::array<Tempers, kLayers> kNoises{
    Tempers{0.0005F, 0.002F, 0.1F, 6}, Tempers{0, 0, 0.0005F, 0.5F}, Tempers{0.002F, 0.03F, 0, 0},
    Tempers{0.15F, 0.5F, 0.5F, 0}, Tempers{0.001F, 0.008F, 0.01F, 0.01F}};
constexpr Tempers kWeekdayGains{0.015F, 0.05F, 0.25F, 0.2F};
constexpr Tempers kPriors{1.5F, 1, 0.3F, 0.3F};

float sum(Tempers values) { return (values[0] + values[1]) + (values[2] + values[3]); }
Tempers magnitude(Tempers values) { return values < 0 ? -values : values; }
Tempers all(double value) { return Tempers{} + static_cast<float>(value); }

}  // namespace

Level::Level(double first, double noise, double drift, double days, double grain)
    : loss_(all(noise)),
      shares_(kPriors / sum(kPriors)),
      days_(days),
      drift_(drift),
      grain_(grain),
      volatility_(noise),
      settled_(noise) {
  keep_ = {1, std::pow(1 - kSlopeLoss, std::sqrt(days)), std::pow(1 - kSlowLoss, days),
           std::pow(1 - kFastLoss, std::sqrt(days)), 1};
  Fading lead;
  for (std::size_t i = 1; i < kLead; ++i) fade(lead);
  lead_ = lead.left;
  state_[kLasting] = all(first);
  foreseen_.fill(all(first));
  for (const Layer layer : {kSlope, kSlow, kFast})
    covariance_[layer][layer] = kNoises[layer] / all(1 - square(keep_[layer]));
  covariance_[kLasting][kLasting] = all(10);
}

void Level::fade(Fading& fading) const {
  fading.left[kSlope] += fading.slope;
  fading.slope *= keep_[kSlope];
  fading.left[kSlow] *= keep_[kSlow];
  fading.left[kFast] *= keep_[kFast];
  fading.periods += 1;
}

Outlook Level::outlook() const {
  Outlook outlook;
  for (std::size_t i = 0; i < kLayers; ++i) outlook.layers[i] = sum(shares_ * state_[i]);
  for (std::size_t i = 0; i < kLongestWeek; ++i) outlook.weekdays[i] = sum(shares_ * weekdays_[i]);
  outlook.drift = drift_;
  outlook.volatility = (volatility_ + settled_) / 2;
  return outlook;
}

bool Level::push(double value, const Occasion& occasion, double variance, double doubt) {
  bool outlier = false;
  if (!std::isnan(value)) correct(value, occasion, variance + doubt / square(settled_), outlier);
  advance();
  return outlier;
}

void Level::correct(double value, const Occasion& occasion, double variance, bool& outlier) {
  const float off = occasion.weekend ? 1 : 0;
  const Tempers rest = all(value) - off * state_[kWeekendGap] - weekdays_[occasion.weekday];
  const Tempers errors = rest - state_[kLasting] - state_[kSlow] - state_[kFast];
  const double error = sum(shares_ * errors);
  const double deviation = std::sqrt(variance);
  const double usual = std::max(volatility_ * deviation, grain_);
  // A surprise is believed once the next value bears it out.
  const double limit = kClip * usual + (error * surprise_ > 0 ? kConfirm * std::abs(surprise_) : 0);
  surprise_ = error - clipped(error, kClip * usual);
  outlier = std::abs(error) > std::max(kOutlier * usual, limit);
  const Tempers held_back = all(error - clipped(error, limit));
  const Tempers innovations = errors - held_back;

  seen_ += 1;
  const double trust = std::min(1 / variance, 1.0);
  const double early = 1 / (seen_ + 6);
  const double size = std::max(std::min(std::abs(error), limit + usual) / deviation, 1e-6);
  volatility_ += std::max(kVolatilityRate, early) * trust * (size - volatility_);
  settled_ += std::max(kSettledRate, early) * trust * (size - settled_);
  const Tempers far = rest - held_back - foreseen_[turn_ % kLead];
  const Tempers loss = (magnitude(innovations) + magnitude(far)) / 2 + 1e-9F;
  loss_ += all(std::max(kLossRate, early) * trust) * (loss - loss_);
  shares_ = std::min({loss_[0], loss_[1], loss_[2], loss_[3]}) / loss_;
  for (int i = 0; i < kSquarings; ++i) shares_ = shares_ < 1e-4F ? Tempers{} : shares_ * shares_;
  shares_ *= kPriors;
  shares_ /= sum(shares_);

  std::array<Tempers, kLayers> link{};
  for (std::size_t i = 0; i < kLayers; ++i) {
    link[i] = covariance_[kLasting][i] + covariance_[kSlow][i] + covariance_[kFast][i] +
              off * covariance_[kWeekendGap][i];
  }
  const Tempers inverse =
      1 / (link[kLasting] + link[kSlow] + link[kFast] + off * link[kWeekendGap] + all(variance));
  for (std::size_t i = 0; i < kLayers; ++i) {
    state_[i] += link[i] * inverse * innovations;
    for (std::size_t j = 0; j < kLayers; ++j) covariance_[i][j] -= link[i] * link[j] * inverse;
  }
  if (days_ < 7) weekdays_[occasion.weekday] += kWeekdayGains * all(trust) * innovations;
}

void Level::advance() {
  state_[kLasting] += state_[kSlope] + all(drift_);
  for (std::size_t i = 0; i < kLayers; ++i) covariance_[kLasting][i] += covariance_[kSlope][i];
  for (std::size_t i = 0; i < kLayers; ++i) covariance_[i][kLasting] += covariance_[i][kSlope];
  std::array<Tempers, kLayers> keep{};
  for (std::size_t i = 0; i < kLayers; ++i) keep[i] = all(keep_[i]);
  Tempers foreseen = all((kLead - 1) * drift_);
  for (std::size_t i = 0; i < kLayers; ++i) {
    state_[i] *= keep[i];
    for (std::size_t j = 0; j < kLayers; ++j) covariance_[i][j] *= keep[i] * keep[j];
    covariance_[i][i] += kNoises[i] * all(i == kFast ? 1 : days_);
    if (i != kWeekendGap) foreseen += all(lead_[i]) * state_[i];
  }
  foreseen_[turn_++ % kLead] = foreseen;
}

}  // namespace waycast::calendar
