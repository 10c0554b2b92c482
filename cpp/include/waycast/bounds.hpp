#pragma once

#include <memory>

#include "waycast/forecaster.hpp"

namespace waycast {

/// Moves each mean, quantile and sampled value of `inner` that lies outside the limits onto the
/// nearer one. Either may be infinite. Observations reach `inner` as they are.
std::unique_ptr<Forecaster> bounded(const Forecaster& inner, double lower, double upper);

}  // namespace waycast
