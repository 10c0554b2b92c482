#pragma once

#include <array>
#include <span>
#include <vector>

namespace waycast::calendar {

/// An error in units of its step's scale.
struct Miss {
  float error, scale;
};

/// Held-out errors by horizon, in units of each step's scale.
class Errors {
 public:
  static constexpr std::size_t kKnots = 9;

  /// Where a horizon lies between two rows.
  struct Place {
    std::size_t row = 0, next = 0;
    double beyond = 0;
    /// The mean absolute error.
    double size = 1;
  };

  /// Adds the next horizon. About one in `overlap` of its misses is independent.
  void learn(double horizon, std::span<const Miss> misses, double overlap, double grain,
             bool within_day);
  /// The search starts from an `earlier` horizon's place.
  Place place(std::size_t horizon, const Place& earlier) const;

  /// These three are in units of the place's size. `z` is a standard normal quantile.
  double quantile(const Place& place, double z) const;
  double mean(const Place& place) const { return between(place, &Row::mean); }
  double deviation(const Place& place) const { return between(place, &Row::deviation); }

  bool empty() const { return rows_.empty(); }
  static void fields(auto& self, auto& visit) { visit(self.rows_); }

 private:
  struct Row {
    float horizon = 1, size = 1, mean = 0, deviation = 1;
    std::array<float, kKnots> quantiles{};

    static void fields(auto& self, auto& visit) {
      visit(self.horizon, self.size, self.mean, self.deviation, self.quantiles);
    }
  };

  double between(const Place& place, float Row::* member) const {
    return rows_[place.row].*member +
           place.beyond * (rows_[place.next].*member - rows_[place.row].*member);
  }

  std::vector<Row> rows_;
  /// While learning: the last horizon's mean usual error.
  double usual_bias_ = 0;
};

}  // namespace waycast::calendar
