#pragma once

#include <memory>
#include <vector>

#include "waycast/forecaster.hpp"

namespace waycast {

/// Adds `pattern`, whose first entry is for the next step, to the forecasts of `inner`.
std::unique_ptr<Forecaster> with_profile(const Forecaster& inner, std::vector<double> pattern);

}  // namespace waycast
