#pragma once

#include <span>

// Lag polynomials `1 - w[0] B - w[1] B^2 - ...`, held as their weights `w`.
namespace waycast {

/// Levinson's recursion, in place: partial autocorrelations in (-1, 1) give a stable polynomial.
void partials_to_weights(std::span<double> values);

/// Whether every root's modulus exceeds `radius` (the Schur-Cohn test). Overwrites the weights.
bool roots_lie_beyond(std::span<double> weights, double radius);

}  // namespace waycast
