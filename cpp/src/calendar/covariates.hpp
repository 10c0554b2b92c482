#pragma once

#include <vector>

#include "calendar/history.hpp"

namespace waycast::calendar {

/// What covariates, and events with times of day, do to single steps. It is taken out of the values
/// before the calendar sees them, and put back into the forecasts.
class Covariates {
 public:
  Covariates() = default;
  /// Learns from the differences between steps that lie whole weeks apart, in which the level and
  /// the calendar cancel. The values' mean size is 1.
  Covariates(const Clock& clock, const History& history, Series values, MatrixView x,
             bool positive);

  std::size_t columns() const { return columns_; }
  bool any() const { return !terms_.empty() || !events_.empty(); }
  /// Whether effects are logarithms of factors; otherwise they add.
  bool relative() const { return relative_; }
  double of_covariates(const double* x) const;
  double of_events(const Clock& clock, std::size_t step) const;
  double of_events_from(const Clock& clock, std::int64_t time) const;
  double remove(double value, double effect) const;
  double restore(double value, double effect) const;
  /// The mean effect of one more unit of each covariate.
  std::vector<double> slopes(MatrixView x) const;

  bool fits(const Clock& clock) const;
  static void fields(auto& self, auto& visit) {
    visit(self.columns_, self.relative_, self.terms_, self.events_);
  }

 private:
  /// A covariate held between two bounds, and standardised.
  struct Term {
    std::size_t column = 0;
    double low = 0, high = 0, centre = 0, unit = 1, coefficient = 0;

    double at(const double* x) const {
      return (std::min(std::max(x[column], low), high) - centre) * unit;
    }
    static void fields(auto& self, auto& visit) {
      visit(self.column, self.low, self.high, self.centre, self.unit, self.coefficient);
    }
  };

  /// Returns the prior standard deviation of each term, over the noise.
  std::vector<double> choose_terms(Series values, MatrixView x);

  std::size_t columns_ = 0;
  bool relative_ = false;
  std::vector<Term> terms_;
  std::vector<double> events_;
};

}  // namespace waycast::calendar
