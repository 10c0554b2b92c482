#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <optional>
#include <vector>

#include "distributions/one_shape_errors.hpp"
#include "waycast/archive.hpp"
#include "waycast/forecaster.hpp"

namespace waycast {

/// The errors of forecasts made from origins in the past.
struct Hindcasts {
  /// As many steps as a series of this length can show.
  static std::size_t steps_for(std::size_t length) {
    return std::clamp<std::size_t>(length / 4, 1, 24);
  }

  /// Runs `fresh` through `y`, and forecasts from about `most_origins` of the times in
  /// [begin, end). The error in the value at time t is divided by `unit(t)`.
  void add(Forecaster& fresh, Series y, MatrixView x, std::size_t begin, std::size_t end,
           std::size_t most_origins, const std::function<double(std::size_t)>& unit);
  std::size_t one_step_errors() const;

  std::size_t steps = 1;
  /// A row of `steps` for each origin, NaN where there was nothing to compare with.
  std::vector<double> errors;
};

/// The distribution of a forecast's error at each step ahead (0 is the first), measured on past
/// forecasts. Each error is an increasing function of a normal score, and a path's scores form a
/// Markov chain.
class ErrorDistribution {
 public:
  /// What the hindcasts cannot show.
  struct Allowances {
    /// The length of the series.
    std::size_t length = 0;
    /// Whether the model has a drift that was estimated on that same series.
    bool drifts = false;
    /// How many other parameters were fitted to the very values that the hindcasts forecast.
    std::size_t parameters = 0;
    double least_spread = 0;
    /// Beyond the measured steps, each adds at least this share of the first step's variance.
    double least_growth = 0;
  };

  /// No error at all.
  ErrorDistribution() : ErrorDistribution(Hindcasts{}, Allowances{}) {}
  ErrorDistribution(const Hindcasts& past, const Allowances& allowances);
  explicit ErrorDistribution(Reader& reader);
  explicit ErrorDistribution(OneShapeErrors saved) : one_shape_(std::move(saved)) {}
  bool has_one_shape() const { return one_shape_.has_value(); }
  void save(Writer& writer) const;

  /// The root mean square error.
  double spread(std::size_t step) const;
  /// The error whose standard normal score is `score`.
  double error(std::size_t step, double score) const;
  /// Between the scores at `step` and at the step before.
  double correlation(std::size_t step) const;

 private:
  void add_shape(std::vector<double>& errors, double size, std::size_t step);
  void extend(const Allowances& allowances, double length);

  std::vector<double> spreads_, correlations_;
  /// For each step, the errors at evenly spaced scores, in units of its spread.
  std::vector<double> shapes_;
  double growth_ = 0;
  std::optional<OneShapeErrors> one_shape_;
};

}  // namespace waycast
