#pragma once

#include <cstddef>
#include <vector>

namespace waycast {

class Reader;
class Writer;

/// The law of a forecast's error at each step ahead (0 is the first), measured on past forecasts.
/// Each error is an increasing function of a normal score; a path's scores form a Markov chain.
class ErrorLaw {
 public:
  struct Allowances {
    /// The variance is multiplied by `1 + by_step * (step + 1)`.
    double by_step = 0;
    double least_spread = 0;
    /// Beyond the measured steps, each adds at least this share of the first step's variance.
    double least_growth = 0;
  };

  ErrorLaw() = default;
  /// `errors` has a row of `steps` for each origin, NaN where there was nothing to compare with.
  ErrorLaw(const std::vector<double>& errors, std::size_t steps, const Allowances& allowances);
  explicit ErrorLaw(Reader& reader);
  void save(Writer& writer) const;

  /// The root mean square error.
  double spread(std::size_t step) const;
  /// The error whose standard normal score is `score`.
  double error(std::size_t step, double score) const;
  /// Between the scores at `step` and at the step before.
  double correlation(std::size_t step) const;

 private:
  void add_shape(std::vector<double>& errors, double size, std::size_t step);

  std::vector<double> spreads_, correlations_;
  /// For each step, the errors at evenly spaced scores, in units of its spread.
  std::vector<double> shapes_;
  double growth_ = 0;
};

}  // namespace waycast
