#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "waycast/archive.hpp"
#include "waycast/forecaster.hpp"

namespace waycast::rbf {

/// How a model's forecast errors are spread, as measured: a variance for each step, and one shape.
class ErrorLaw {
 public:
  /// No error at all.
  ErrorLaw();
  struct Trial {
    std::size_t held_out;  // the model was fitted to the values before this
    double optimism;       // by which its squared errors on those are multiplied
    bool drifts;           // whether it has an estimated drift, whose error grows with each step
  };
  /// Runs `fresh` through `y`, forecasting as it goes.
  static ErrorLaw measure(Forecaster& fresh, Series y, MatrixView x, Trial trial);
  explicit ErrorLaw(Reader& reader);
  void save(Writer& writer) const;

  /// `step` counts from 0, for the value after the latest observed.
  double variance(std::size_t step) const;
  /// The error whose probability is that of the standard normal value `z`.
  double error(std::size_t step, double z) const;
  /// The correlation of a step's error with the one before; exact for a first-order autoregression.
  double persistence(std::size_t step) const;

 private:
  void set_variances(std::span<const double> squares, std::span<const double> weights);
  void set_shape(std::vector<double> errors);

  std::vector<double> variances_;
  double growth_ = 0;          // past the last of those, the variance is this power of the step
  std::vector<double> shape_;  // one-step errors of unit variance, at evenly spaced z
};

}  // namespace waycast::rbf
