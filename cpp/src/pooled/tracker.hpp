#pragma once

#include <array>
#include <cmath>

#include "core/buffers.hpp"
#include "pooled/clock.hpp"
#include "pooled/effects.hpp"
#include "pooled/seasons.hpp"

namespace waycast::pooled {

/// What turns a series into examples: the same for every series of a table.
struct Recipe {
  PooledSeasons seasons;
  /// The furthest step that is learnt.
  std::size_t reach = 1;
  /// How much each covariate varies within a series.
  std::vector<double> scales;

  std::size_t inputs() const {
    return kPlainInputs + (scales.empty() ? 0 : padded<float>(2 + 2 * scales.size()));
  }
  std::size_t width() const { return kCandidates + inputs(); }
};

/// An example's numbers are distances from `anchor`, in units of `scale`. That is 0 while the
/// series has never changed.
struct Frame {
  double anchor;
  double scale;
  /// No value is expected below this.
  double floor;
  /// From the latest observation to the target.
  std::size_t steps;
};

/// Follows a series in constant space, and describes it to the network. It has seen nothing but
/// the past, so training and forecasting get the same kind of example.
class Tracker {
 public:
  /// Stands before the start of `series`.
  Tracker(const Recipe& recipe, const PooledSeries& series);
  Tracker(const Recipe& recipe, Reader& reader);
  void save(Writer& writer) const;

  void push(const Recipe& recipe, double y, const double* x);
  /// Fills `example` for the value `ahead` steps after the next one, whose covariates are `x`.
  /// The anchor is NaN before the first observation.
  Frame describe(const Recipe& recipe, std::size_t ahead, const double* x, float* example) const;
  std::size_t covariates() const { return effects_.size(); }

 private:
  static constexpr std::size_t kRates = 5;
  using Levels = std::array<float, kRates>;
  using Candidates = std::array<float, kCandidates>;

  /// Fading means, unless they say otherwise. A miss is the anchor's error one step ahead.
  struct Summary {
    /// Counts: of observations, of those that had a past season, of the latest run of zeros.
    float seen, compared, zeros_running;
    /// 1 from the first negative value on.
    float negative;
    /// The series, and its departures from each pattern, from the latest value to a long mean.
    Levels levels;
    std::array<std::array<float, 8>, kRates> departures;
    std::array<float, 6> latest;
    std::array<float, 3> latest_misses;
    float scale, change, drift, slope, high, low, zeros, latest_spread, spread;
    float bias, rises, quick_miss, recent_miss, squared_miss;
    Record record;
    /// For the next step.
    Usual usual;
    Candidates candidates;
    float anchor;
  };

  float zero() const;
  Candidates candidates(const Recipe& recipe, const Usual& usual, std::size_t steps) const;
  float anchor(const Candidates& candidates) const;
  void observe(float value, bool is_zero, float rate, float memory);
  float* describe_series(const Usual& usual, float anchor, float* out) const;

  // Floats hold (y - offset) / unit. Both only keep rounding small: no input depends on them.
  double offset_ = 0;
  double unit_ = 1;
  std::size_t missed_ = 0;
  Clock clock_;
  SeasonHistory history_;
  Effects effects_;
  Summary now_{};
};

}  // namespace waycast::pooled
