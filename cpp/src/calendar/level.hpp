#pragma once

#include <array>

#include "calendar/clock.hpp"

namespace waycast::calendar {

/// The level is a sum of these: one that stays, its slope, two that settle back, and the weekend's.
enum Layer : std::uint8_t { kLasting, kSlope, kSlow, kFast, kWeekendGap, kLayers };
using Layers = std::array<double, kLayers>;

/// What is left of each layer after some periods; for the slope, what it has added up to.
struct Fading {
  Layers left{1, 0, 1, 1, 1};
  double slope = 1;
  double periods = 0;
};

/// The level as foreseen for the coming period.
struct Outlook {
  Layers layers{};
  std::array<float, kLongestWeek> weekdays{};
  double drift = 0;
  /// The usual size of an error of late.
  double volatility = 0;

  double level(const Fading& fading) const {
    return layers[kLasting] + fading.left[kSlope] * layers[kSlope] +
           fading.left[kSlow] * layers[kSlow] + fading.periods * drift;
  }
  double week(const Occasion& occasion) const {
    return weekdays[occasion.weekday] + (occasion.weekend ? layers[kWeekendGap] : 0);
  }
  double recent(const Fading& fading) const { return fading.left[kFast] * layers[kFast]; }
  double at(const Fading& fading, const Occasion& occasion) const {
    return level(fading) + week(occasion) + recent(fading);
  }
};

/// One number for each of the level's filters.
using Tempers = float __attribute__((vector_size(16)));

/// Follows what the calendar leaves unexplained. Kalman filters of several tempers, from calm to
/// restless, run side by side, and each counts for more the smaller its recent errors were.
class Level {
 public:
  Level() = default;
  /// `days` is a period's length. No error under `grain` is an outlier.
  Level(double first, double noise, double drift, double days, double grain);

  /// Moves a period on. `variance` is that of the value's noise, over the usual; `doubt` adds to
  /// it in the value's own units. Returns whether the value was an outlier.
  bool push(double value, const Occasion& occasion, double variance, double doubt);
  Outlook outlook() const;
  void fade(Fading& fading) const;

  static void fields(auto& self, auto& visit) {
    visit(self.state_, self.covariance_, self.weekdays_, self.foreseen_, self.loss_, self.shares_,
          self.keep_, self.lead_, self.days_, self.drift_, self.grain_, self.volatility_,
          self.settled_, self.surprise_, self.seen_, self.turn_);
  }

 private:
  static constexpr std::size_t kLead = 7;

  void correct(double value, const Occasion& occasion, double variance, bool& outlier);
  void advance();

  std::array<Tempers, kLayers> state_{};
  std::array<std::array<Tempers, kLayers>, kLayers> covariance_{};
  std::array<Tempers, kLongestWeek> weekdays_{};
  /// The levels foreseen kLead periods before each of the coming ones.
  std::array<Tempers, kLead> foreseen_{};
  Tempers loss_{}, shares_{};
  /// What is left of each layer after one period, and after kLead of them.
  Layers keep_{}, lead_{};
  double days_ = 1, drift_ = 0, grain_ = 0;
  double volatility_ = 0, settled_ = 0;
  /// The part of the last error that was held back.
  double surprise_ = 0;
  double seen_ = 0;
  std::size_t turn_ = 0;
};

}  // namespace waycast::calendar
