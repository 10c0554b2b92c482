#pragma once

#include <cmath>
#include <numbers>

namespace waycast {

/// The chance that a standard normal variable lies below `score`.
inline double normal_probability(double score) {
  return std::erfc(-score / std::numbers::sqrt2) / 2;
}

}  // namespace waycast
