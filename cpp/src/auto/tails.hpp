#pragma once

#include <array>
#include <cmath>
#include <memory>

#include "waycast/forecaster.hpp"

namespace waycast {

/// The normal scores that bound 80% and 95%.
inline constexpr std::array<double, 2> kBounds{1.2815515655446004, 1.959963984540054};

/// For each of `kBounds`, the score of a model's own distribution that takes its place.
using Reach = std::array<double, 2>;

/// Calibration on the probability scale: each tail keeps its shape, and is read further out or in.
struct Tails {
  Reach lower = kBounds;
  Reach upper = kBounds;
  /// No forecast falls below this, until an observation does.
  double floor = -HUGE_VAL;
  /// Whether quantiles and samples are whole numbers.
  bool whole = false;
};

/// A random next value of a model whose quantiles say all.
double drawn_by_quantile(const Forecaster& model, const double* x, Random& random);

std::unique_ptr<Forecaster> with_tails(const Forecaster& inner, const Tails& tails);

}  // namespace waycast
