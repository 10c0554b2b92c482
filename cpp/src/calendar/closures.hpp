#pragma once

#include <optional>
#include <vector>

#include "calendar/history.hpp"

namespace waycast::calendar {

/// When there is no traffic at all: times of the week or year, holidays, events and values of a
/// flag on which the series was always zero or had no row, more often than chance can explain.
class Closures {
 public:
  Closures() = default;
  Closures(const Clock& clock, const History& history, Series y, MatrixView x);

  bool any() const { return any_; }
  /// The part of the calendar that closes a whole period, if one does.
  std::optional<Part> of_period(const Clock& clock, const Occasion& occasion) const;
  /// The same for one step of an open period.
  std::optional<Part> of_step(std::size_t cell, const double* x) const;
  /// Takes a reading at a closed time of the week, which opens after two in a row that are not 0.
  void reconsider(std::size_t cell, double value);

  bool unseen_in_week() const { return unseen_in_week_; }
  bool unseen_in_year() const { return unseen_in_year_; }

  bool fits(const Clock& clock, std::size_t covariates) const;
  static void fields(auto& self, auto& visit) {
    visit(self.any_, self.cells_, self.dates_, self.holidays_, self.events_, self.flags_);
  }

 private:
  struct Flag {
    std::size_t column = 0;
    double value = 0;

    static void fields(auto& self, auto& visit) { visit(self.column, self.value); }
  };
  using Marks = std::vector<std::uint8_t>;

  void find_dates(const Clock& clock, const History& history, Series y);
  void find_cells(const Clock& clock, const History& history, Series y);
  void find_occasions(const Clock& clock, const History& history, Series y);
  void find_flags(const Clock& clock, const History& history, Series y, MatrixView x);

  bool any_ = false;
  /// By slot of the week, day of the year, and name. Each is empty if it closes nothing.
  Marks cells_, dates_, holidays_, events_;
  std::vector<Flag> flags_;
  bool unseen_in_week_ = false, unseen_in_year_ = false;
};

}  // namespace waycast::calendar
