#pragma once

#include <optional>

#include "waycast/archive.hpp"
#include "waycast/intake.hpp"

namespace waycast::live {

inline constexpr double kLargestValue = 1e100;  // as in fitting
/// A reading that nothing follows for this many steps is given up.
inline constexpr std::int64_t kLongestHold = 12;

/// A model that is shielded from wild readings, with a record of how its sensor behaves.
///
/// It takes steps in order. A wild reading forks the model: one copy misses it and serves, the
/// other takes it. The next reading decides which of them goes on.
class Screen {
 public:
  explicit Screen(const Start& start);
  explicit Screen(Reader& reader);
  void save(Writer& writer) const;

  const Forecaster& model() const { return *model_; }
  std::int64_t step() const { return step_; }
  const Habits& habits() const { return habits_; }
  const std::vector<double>& covariates() const { return covariates_; }
  /// With that of a reading that is held back.
  std::vector<double> wild_steps() const;
  Health health() const;

  /// Moves one step on. A covariate that is NaN repeats its latest value.
  void take(double y, const double* x);
  /// The same for a checked reading that is believed whatever it is.
  void pass(double y, const double* x);
  /// Takes the steps up to `last`, with which the readings and covariates in `log` end.
  void replay(Series log, std::int64_t last);
  /// Starts again from another model, which may be some steps behind, and keeps the counts.
  /// `log` holds the readings and covariates of the steps up to this one's own.
  void restart(const Start& start, Series log);

 private:
  struct Outlook {
    double lower, median, upper;
    /// Half the interval's width, or more where errors have been larger than it says.
    double width;
  };
  struct Tally {
    double readings = 0, refused = 0, wild = 0;
    // Fading sums over the readings.
    double weight = 0, absolute = 0, error = 0, side = 0, covered = 0;
    double believed = kMissing;
    // The reading before, if it was wild, and how far it lay from its forecast.
    double held = kMissing, held_departure = 0, held_score = kMissing, held_step = 0;
  };

  void begin_step(const double* x);
  bool accepts(double y) const;
  Outlook outlook() const;
  bool is_wild(double y, const Outlook& outlook) const;
  bool confirms(double y, const Outlook& outlook) const;
  void score(double y, const Outlook& outlook);
  double log_score(double y) const;
  void believe(double y, double log_score);
  void give_up();

  Member model_;
  std::optional<Member> trusting_;
  std::int64_t step_;
  Habits habits_;
  Tally tally_;
  std::vector<double> covariates_;
  std::vector<double> wild_steps_;
};

}  // namespace waycast::live
