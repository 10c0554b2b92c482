#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "waycast/forecaster.hpp"

// A feed is a forecaster that takes stamped rows: late, repeated, wild or not at all. It forecasts
// and saves like any other. Time is counted in steps, from any origin that all feeds share.

namespace waycast {

/// States that nothing changes, so that copies of the list can share them.
using States = std::vector<std::shared_ptr<const Forecaster>>;

/// What becomes of several rows in one step. Only a sum counts a row's exact repeats.
enum class Merge : std::uint8_t { kMean, kSum, kLast };

struct IntakeRules {
  /// A row counts while the clock is no more than this many steps past its own.
  std::size_t lateness = 3;
  Merge merge = Merge::kMean;
  /// Whether a step with no row is a reading of 0.
  bool zero_gaps = false;
  /// Whether readings of 0 or less are invalid.
  bool positive = false;
};

/// What a sensor has been doing, and what is usual for it. The default knows nothing.
struct Habits {
  /// The steps in the shortest season.
  double season = 1;
  double last = kMissing;
  double lowest = kMissing;
  /// The steps since the last reading, and how many readings in a row have had its value.
  double silence = 0;
  double repeats = 0;
  double longest_silence = 0;
  double longest_repeat = 0;
  /// A fading share of readings above the history's median, and the range that it kept to.
  double median = kMissing;
  double share = 0.5;
  double least_share = 0;
  double most_share = 1;
  /// A fading sum and count of log errors, standardised by `centre` and `scale`, for pooling over
  /// many series. They are kept only if `scale` is positive.
  double centre = 0;
  double scale = 0;
  double decay = 0;
  double total = 0;
  double count = 0;
};

Habits habits_of(Series history, std::size_t season);

/// A model whose latest step is `step`.
struct Start {
  const Forecaster& model;
  std::int64_t step;
  Habits habits;
  /// The latest value of each covariate.
  Series covariates;
};

/// `recent` has a reading and its covariates for each of the steps that lead up to the start.
std::unique_ptr<Forecaster> make_feed(const Start& start, IntakeRules rules,
                                      MatrixView recent = {});

/// A feed with no history. It forecasts the median of its latest readings, or `guess` before the
/// first, and keeps them all until it has had its fits.
std::unique_ptr<Forecaster> make_newcomer(std::int64_t step, std::size_t season, IntakeRules rules,
                                          double guess = kMissing);

/// The feed with another model, which takes the readings that came after its own last step.
/// A newcomer that is due for a fit moves on to its next.
std::unique_ptr<Forecaster> with_model(const Forecaster& feed, const Start& start);

struct Tick {
  /// A row holds its feed's index, its step, its place in time within that step, the reading, and
  /// the covariates. The step is NaN if unknown, and infinite if in the future.
  MatrixView rows;
  /// Without it the rows move the clock, but a leap needs the word of most feeds.
  std::optional<std::int64_t> now;
  /// Whether to keep every reading, for models that are being fitted.
  bool record = false;
  std::size_t threads = 1;
};

/// The feeds after a tick, all at one step. One that nothing happened to is not copied.
States observe(const States& feeds, const Tick& tick);

enum class Status : std::uint8_t { kWell, kWaiting, kNew, kHeld, kDrifting, kStuck, kDead };

struct Health {
  Status status = Status::kWell;
  std::int64_t step = 0;
  Habits habits;
  /// Steps with a reading; then the rows or readings that were set aside.
  double readings = 0;
  double late = 0;
  double future = 0;
  double invalid = 0;
  double wild = 0;
  /// Of recent one-step forecasts: the mean absolute error, the mean error, and the share of
  /// readings inside the 95% interval.
  double error = kMissing;
  double bias = kMissing;
  double coverage = kMissing;
  /// The step up to which a newcomer's readings should now be fitted.
  std::optional<std::int64_t> due;
};

Health health_of(const Forecaster& feed);

/// What a feed remembers of its readings.
struct Memory {
  /// Those of the steps from `first` on that can no longer change.
  std::int64_t first = 0;
  std::vector<double> readings;
  /// The latest steps whose readings were wild, or are held back.
  std::vector<double> wild_steps;
  std::vector<double> covariates;
};

Memory memory_of(const Forecaster& feed);

/// The model inside a feed, as it stands now; any other forecaster is its own.
const Forecaster& model_of(const Forecaster& state);

}  // namespace waycast
