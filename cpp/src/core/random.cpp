#include "waycast/random.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace waycast {
namespace {

std::uint64_t split_mix(std::uint64_t& state) {
  std::uint64_t z = state += 0x9e3779b97f4a7c15ULL;
  z = (z ^ (z >> 30U)) * 0xbf58476d1ce4e5b9ULL;
  z = (z ^ (z >> 27U)) * 0x94d049bb133111ebULL;
  return z ^ (z >> 31U);
}

}  // namespace

Random::Random(std::uint64_t seed, std::uint64_t stream) {
  std::uint64_t state = split_mix(seed) ^ stream;
  state = split_mix(state);
  for (auto& word : words_) word = split_mix(state);
}

double normal_quantile(double probability) {
  if (probability == 0.5) return 0;
  const double tail = std::min(probability, 1 - probability);
  // Hastings' approximation is good to 5e-4; one fourth-order correction takes it to 1e-13.
  const double t = std::sqrt(-2 * std::log(tail));
  double z = t - (2.515517 + t * (0.802853 + t * 0.010328)) /
                     (1 + t * (1.432788 + t * (0.189269 + t * 0.001308)));
  const double density = std::exp(-z * z / 2) * std::numbers::inv_sqrtpi / std::numbers::sqrt2;
  const double step = (std::erfc(z / std::numbers::sqrt2) / 2 - tail) / density;
  z += step * (1 + step * (z / 2 + step * (1 + 2 * z * z) / 6));
  return probability < 0.5 ? -z : z;
}

}  // namespace waycast
