#pragma once

#include <cstdint>

namespace waycast {

/// With s the mean squared difference between the scaled inputs and a centre, over the squared
/// width, a radial unit gives exp(-s), 1 / sqrt(1 + s) or 1 / (1 + s).
enum class Basis : std::uint8_t { gaussian, inverse_multiquadric, cauchy };

}  // namespace waycast
