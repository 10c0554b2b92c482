#pragma once

#include "waycast/random.hpp"

namespace waycast {

/// The log probability of `count` under the distribution whose mean is that count.
double saturated_log_mass(double count, double overdispersion);

/// The Poisson distribution, or with some overdispersion the negative binomial, for a mean of any
/// size. Every answer is NaN if the mean has overflowed.
struct CountDistribution {
  double mean = 0;
  double overdispersion = 0;

  struct Tails {
    double up_to;
    double above;
  };

  double variance() const { return mean * (1 + overdispersion * mean); }
  double mass(double count) const;
  /// The probabilities on either side of a whole number; the smaller keeps its precision.
  Tails tails(double count) const;
  /// The least count whose cumulative probability reaches `probability`.
  double quantile(double probability) const;
  /// A draw that rises with `uniform`, so that models which share a seed move together.
  double draw(double uniform) const;
};

}  // namespace waycast
