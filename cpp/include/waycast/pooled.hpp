#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "waycast/forecaster.hpp"

namespace waycast {

/// What repeats in the series of a table.
struct PooledSeasons {
  std::size_t length = 1;
  /// Whether a season is a day, so that seven of them make a week.
  bool weekly = false;
};

/// From the step `at` on, the local clock shows `shift` steps more than it would have.
struct ClockChange {
  std::size_t at;
  std::ptrdiff_t shift;
};

struct PooledSeries {
  Series y;
  /// A row an observation.
  MatrixView x;
  /// Each column's place among the table's covariates. One beyond them is the series' own.
  std::vector<std::size_t> places;
  /// If known, the steps to `y[0]` from a start that all series share: a Monday's if `weekly`.
  std::optional<std::size_t> start;
  /// In time order, counted from `y[0]`, and as far ahead as the state should know them.
  std::vector<ClockChange> changes;
  /// In learning: how many of the latest steps the trial network must not see.
  std::size_t held_out = 0;
};

struct PooledOptions {
  PooledSeasons seasons;
  std::size_t covariates = 0;
  std::size_t horizon = 1;
  /// The units in each of the two hidden layers: a multiple of 16.
  std::size_t hidden = 32;
  /// The count of gradient steps, each on 64 examples.
  std::size_t steps = 4000;
  std::uint64_t seed = 0;
  std::size_t threads = 1;
  /// Called on the caller's thread with the share of the training that is done.
  std::function<void(double)> progress;
};

/// Each is a state that has seen no series yet, for `fit_pooled`.
struct PooledNetworks {
  std::unique_ptr<Forecaster> finished;
  /// The same network before it saw the held-out steps, which can therefore judge it.
  std::unique_ptr<Forecaster> trial;
};

PooledNetworks learn_pooled(std::span<const PooledSeries> table, const PooledOptions& options);

struct PooledFit {
  std::unique_ptr<Forecaster> state;
  std::vector<double> fitted;
};

/// Follows a series, from the table or not, with the weights of `learnt`, which it shares.
/// Without `with_fitted` it takes a third of the time, and the fitted values are NaN.
PooledFit fit_pooled(const Forecaster& learnt, const PooledSeries& series, bool with_fitted = true);

/// Rows of `width` numbers and their targets, to check the training or to repeat it elsewhere.
struct PooledExamples {
  std::size_t width = 0;
  std::vector<double> rows;
  std::vector<double> targets;
};

/// The examples that `learn_pooled` draws.
PooledExamples pooled_examples(std::span<const PooledSeries> table, const PooledOptions& options);

/// The summed quantile loss of those weights on examples. Sets `gradient`.
double pooled_loss(std::size_t hidden, std::span<const double> weights, MatrixView examples,
                   Series targets, std::vector<double>& gradient);

}  // namespace waycast
