#pragma once

#include <vector>

#include "neural/baseline.hpp"
#include "waycast/neural.hpp"

namespace waycast {

/// How one source reaches the network: as `(value - level - centre) / scale`.
struct SourceScale {
  double first_level = 0;
  double centre = 0;
  double scale = 1;
};

/// A series and its covariates as a network sees them, whatever its structure.
struct ScaledSeries {
  ScaledSeries(Series y, MatrixView x, const NetworkOptions& options);

  /// The scaled value that stands for the baseline's own forecast.
  double neutral() const { return -scales[0].centre / scales[0].scale; }

  Baseline baseline;
  std::vector<SourceScale> scales;
  /// The series, with its gaps filled from the past, then each covariate.
  std::vector<std::vector<float>> sources;
  /// The series with its gaps.
  std::vector<float> targets;
  /// The targets' root mean square distance from `neutral`, or 1 if they have none.
  double deviation = 1;
};

}  // namespace waycast
