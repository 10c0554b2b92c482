#include "numerics/polynomial.hpp"

#include <cmath>
#include <cstddef>

namespace waycast {
namespace {

void reflect(std::span<double> weights, double by, double scale) {
  for (std::size_t i = 0; 2 * i < weights.size(); ++i) {
    const double low = weights[i];
    const double high = weights[weights.size() - 1 - i];
    weights[i] = (low + by * high) * scale;
    weights[weights.size() - 1 - i] = (high + by * low) * scale;
  }
}

}  // namespace

void partials_to_weights(std::span<double> values) {
  for (std::size_t order = 1; order < values.size(); ++order) {
    reflect(values.first(order), -values[order], 1);
  }
}

bool roots_lie_beyond(std::span<double> weights, double radius) {
  double power = 1;
  for (double& weight : weights) weight *= power *= radius;
  for (std::size_t order = weights.size(); order-- > 0;) {
    const double partial = weights[order];
    if (!(std::abs(partial) < 1)) return false;
    reflect(weights.first(order), partial, 1 / (1 - partial * partial));
  }
  return true;
}

}  // namespace waycast
