#pragma once

#include <span>
#include <vector>

#include "arima/arma_kernels.hpp"

namespace waycast {

/// Marks the steps that pin what the gaps among the first `delta.size()` values leave unknown, and
/// returns their directions. This depends on the gaps and the differencing alone, so every set of
/// coefficients is scored on the same values, and no huge variance has to stand for infinity.
std::vector<double> pin_diffuse_start(std::span<const double> delta, std::span<ArmaStep> steps);

}  // namespace waycast
