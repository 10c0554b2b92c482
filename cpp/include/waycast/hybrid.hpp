#pragma once

#include <memory>

#include "waycast/forecaster.hpp"

namespace waycast {

/// Adds `weight` times the forecast of `nonlinear`, which follows the one-step errors of `linear`.
/// The distribution is that of `linear`, moved; one step ahead its spread is times `spread`.
std::unique_ptr<Forecaster> with_residual_model(const Forecaster& linear,
                                                const Forecaster& nonlinear, double weight,
                                                double spread);

}  // namespace waycast
