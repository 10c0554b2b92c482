#pragma once

#include <array>
#include <span>
#include <vector>

#include "calendar/clock.hpp"

namespace waycast::calendar {

using Slots = std::vector<float>;

/// A day as foreseen: each slot over the day's mean (or less it), and the usual size of its error.
struct Shape {
  Slots values;
  Slots noise;

  static void fields(auto& self, auto& visit) { visit(self.values, self.noise); }
};

struct DayMean {
  double value = kMissing;
  /// The share of the day that was observed.
  double coverage = 0;
};

/// The shapes of days, learnt one day at a time.
///
/// Working days and weekends each have a slow, a quick and a latest shape, and each weekday its own
/// departure from them. These are blended by weights that a running regression finds from the
/// forecasts' own errors. A holiday leans towards the day of rest, and keeps what it did before.
class Shapes {
 public:
  Shapes() = default;
  /// `first` stands in until a day has been seen. No error under `grain` is an outlier.
  Shapes(const Clock& clock, const Shape& first, bool multiplicative, double grain);

  /// The shape of a day that comes `lead` days after the next one.
  void foresee(const Occasion& occasion, std::size_t lead, Shape& shape) const;
  /// Learns from the next day's `values`, NaN where missing, which were `foreseen` so.
  DayMean learn(const Occasion& occasion, const float* values, const Shape& foreseen);
  /// Whether a day like this has been seen.
  bool knows(const Occasion& occasion) const {
    return groups_[occasion.weekend ? 1 : 0].seen > 0.5;
  }

  bool fits(const Clock& clock) const;
  static void fields(auto& self, auto& visit) {
    visit(self.groups_, self.weekdays_, self.kinds_, self.rest_day_, self.leaning_, self.leanings_,
          self.multiplicative_, self.grain_);
  }

 private:
  static constexpr std::size_t kViews = 6;

  struct Group {
    Slots slow, quick, latest, noise;
    double seen = 0;
    double misfit = 1;
    std::size_t days = 0;
    std::array<double, kViews> weights{};
    std::array<double, kViews * kViews> gram{};
    std::array<double, kViews> moments{};

    static void fields(auto& self, auto& visit) {
      visit(self.slow, self.quick, self.latest, self.noise, self.seen, self.misfit, self.days,
            self.weights, self.gram, self.moments);
    }
  };
  struct Weekday {
    Slots usual, latest;
    double seen = 0;

    static void fields(auto& self, auto& visit) { visit(self.usual, self.latest, self.seen); }
  };
  /// A holiday, an event or another special day that has been seen.
  struct Kind {
    std::size_t key = 0;
    Slots departure;
    double seen = 0;
    double leaning = 0, leanings = 0;

    static void fields(auto& self, auto& visit) {
      visit(self.key, self.departure, self.seen, self.leaning, self.leanings);
    }
  };

  std::size_t size() const { return groups_[0].slow.size(); }
  void blend(std::size_t weekday, bool weekend, std::size_t lead, float* out) const;
  const Kind* find(std::size_t key) const;
  double leaning(const Occasion& occasion, const Kind* kind) const;
  DayMean day_mean(const float* values, const Shape& foreseen, float* errors) const;
  void learn_special(const Occasion& occasion, const float* errors, const Shape& foreseen,
                     double weight);
  void learn_weights(const Occasion& occasion, const float* values, const float* errors,
                     const Shape& foreseen, double weight);
  void learn_usual(const Occasion& occasion, const float* day, double weight);

  std::array<Group, 2> groups_;
  std::vector<Weekday> weekdays_;
  std::vector<Kind> kinds_;
  std::size_t rest_day_ = kNone;
  double leaning_ = 0, leanings_ = 0;
  bool multiplicative_ = true;
  double grain_ = 0;
};

/// A rough shape from the first of some days, which are rows of `slots`.
Shape first_shape(std::span<const float> days, std::size_t slots, bool multiplicative);

}  // namespace waycast::calendar
