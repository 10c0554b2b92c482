#pragma once

#include <array>
#include <span>
#include <vector>

namespace waycast::calendar {

/// A step's forecast from the calendar alone, and the usual size of its error.
struct Base {
  double centre = 0;
  double scale = 0;
  /// A further error to allow for on holidays and events.
  double doubt = 0;
};

inline constexpr std::size_t kSigns = 7;
using Signs = std::array<float, kSigns>;

/// The latest departures from the calendar's forecast, in units of their scale.
class Recent {
 public:
  Recent() = default;
  explicit Recent(std::size_t slots);

  /// Takes the next value, or NaN. No departure under `grain` is wild.
  void push(double value, const Base& base, double grain);
  /// What may foretell the departure from `target`.
  Signs signs(const Base& target) const;

  static void fields(auto& self, auto& visit) {
    visit(self.rates_, self.means_, self.last_, self.wild_, self.centre_, self.scale_);
  }

 private:
  std::array<float, 3> rates_{};
  std::array<float, 3> means_{};
  float last_ = 0, wild_ = 0, centre_ = 0, scale_ = 0;
};

/// The weight of each sign, by horizon.
class Foresight {
 public:
  /// The horizons that have weights of their own: 1, 2, 4 and so on, and a day.
  static std::vector<std::size_t> horizons(std::size_t slots);

  /// Adds the next of those horizons. Row i of `signs` went with the departure `departures[i]`,
  /// whose absolute error counts `importance[i]` times.
  void learn(std::size_t horizon, std::span<const Signs> signs, std::span<const float> departures,
             std::span<const float> importance, std::size_t slots);
  double departure(std::size_t horizon, const Signs& signs) const;

  bool fits() const { return horizons_.size() == weights_.size(); }
  static void fields(auto& self, auto& visit) { visit(self.horizons_, self.weights_); }

 private:
  std::vector<float> horizons_;
  std::vector<Signs> weights_;
};

}  // namespace waycast::calendar
