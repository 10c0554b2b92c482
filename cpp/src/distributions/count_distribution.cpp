#include "distributions/count_distribution.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>

#include "distributions/normal.hpp"
#include "waycast/forecaster.hpp"

namespace waycast {
namespace {

// Up to this mean, adding masses from zero beats a search.
constexpr double kSmallMean = 30;
constexpr int kLongestWalk = 2000;
// With the mean and the shape both above this, a skewed normal distribution is right to 1e-8.
constexpr double kNearlyNormal = 1e7;
constexpr double kLargestMean = 1e100;

// log(x!) less Stirling's approximation of it.
double stirling_error(double x) {
  if (x < 12) {
    double product = 1;
    double shifted = x;
    for (; shifted < 12; ++shifted) product *= shifted;
    return stirling_error(shifted) + (shifted - 0.5) * std::log(shifted) - (x - 0.5) * std::log(x) -
           (shifted - x) - std::log(product);
  }
  const double s = 1 / (x * x);
  return (1. / 12 - s * (1. / 360 - s * (1. / 1260 - s * (1. / 1680 - s / 1188)))) / x;
}

double log_ratio(double top, double bottom, double excess) {
  return top > bottom / 2 ? std::log1p(excess / bottom) : std::log(top / bottom);
}

double skewness(const CountDistribution& distribution) {
  return (1 + 2 * distribution.overdispersion * distribution.mean) /
         std::sqrt(distribution.variance());
}

// The continued fraction of the incomplete beta function, by Lentz's method.
double beta_fraction(double a, double b, double x) {
  double above = 1e300;
  double below = 1;
  double value = 1;
  const auto extend = [&](double term) {
    below = 1 / (1 + term * below);
    above = 1 + term / above;
    value *= above * below;
    return std::abs(above * below - 1);
  };
  for (double m = 0; m < 1e5; ++m) {
    const double odd = extend(-(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1)));
    const double even = extend((m + 1) * (b - m - 1) * x / ((a + 2 * m + 1) * (a + 2 * m + 2)));
    if (!(odd + even > 2e-15)) break;
  }
  return value;
}

CountDistribution::Tails poisson_tails(const CountDistribution& distribution, double count) {
  const bool lower = count < distribution.mean - 1;
  double at = lower ? count : count + 1;
  double total = 0;
  for (double term = distribution.mass(at); term > 1e-17 * total;) {
    total += term;
    term *= lower ? at-- / distribution.mean : distribution.mean / ++at;
  }
  return lower ? CountDistribution::Tails{total, 1 - total}
               : CountDistribution::Tails{1 - total, total};
}

CountDistribution::Tails negative_binomial_tails(const CountDistribution& distribution,
                                                 double count) {
  const double shape = 1 / distribution.overdispersion;
  const double next = distribution.mass(count + 1);
  if ((count + 2) * shape < (shape + 1) * distribution.mean) {
    const double x = shape / (shape + distribution.mean);
    const double up_to = next * (count + 1) / shape * beta_fraction(shape, count + 1, x);
    return {up_to, 1 - up_to};
  }
  const double above =
      next * beta_fraction(count + 1, shape, distribution.mean / (shape + distribution.mean));
  return {1 - above, above};
}

// The quantile by adding masses from zero, or -1 if it lies too far out for that.
double walked_quantile(const CountDistribution& distribution, double probability) {
  const double spread = distribution.overdispersion * distribution.mean;
  const double ratio = distribution.mean / (1 + spread);
  double mass =
      std::exp(spread > 0 ? -std::log1p(spread) / distribution.overdispersion : -distribution.mean);
  double cumulative = mass;
  for (int count = 0; count < kLongestWalk; ++count) {
    if (cumulative >= probability) return count;
    mass *= ratio * (1 + distribution.overdispersion * count) / (count + 1);
    cumulative += mass;
  }
  return -1;
}

// The Poisson quantile at a normal deviate. The Cornish-Fisher expansion decides, unless it lands
// within its own error of a whole number.
double poisson_at(double mean, double z) {
  if (mean > kSmallMean && std::abs(z) < 3) {
    const double root = std::sqrt(mean);
    const double near = mean + root * z + (2 + z * z) / 6 - z * (2 + z * z) / (72 * root);
    const double doubt = (1 + z * z * (1 + z * z)) / (20 * mean);
    if (std::floor(near - doubt) == std::floor(near + doubt)) return std::floor(near);
  }
  return CountDistribution{mean, 0}.quantile(std::clamp(normal_probability(z), 1e-300, 1 - 1e-16));
}

// Marsaglia and Tsang's method, with `z` as its first normal deviate.
double gamma_at(double shape, double z, Random& random) {
  if (shape < 1) return gamma_at(shape + 1, z, random) * std::pow(random.uniform(), 1 / shape);
  const double centre = shape - 1. / 3;
  for (;; z = random.normal()) {
    const double root = 1 + z / std::sqrt(9 * centre);
    if (root <= 0) continue;
    const double cube = root * root * root;
    const double uniform = random.uniform();
    if (uniform < 1 - 0.0331 * z * z * z * z ||
        std::log(uniform) < z * z / 2 + centre * (1 - cube + std::log(cube))) {
      return centre * cube;
    }
  }
}

}  // namespace

double saturated_log_mass(double count, double overdispersion) {
  if (count == 0) return 0;
  const double variance = count * (1 + overdispersion * count);
  const double plain = -stirling_error(count) - std::log(2 * std::numbers::pi * variance) / 2;
  if (overdispersion == 0) return plain;
  return plain + stirling_error(count + 1 / overdispersion) - stirling_error(1 / overdispersion);
}

double CountDistribution::mass(double count) const {
  const double error = count - mean;
  const double own = 1 + overdispersion * count;
  const double other = 1 + overdispersion * mean;
  const double gain = count > 0 ? count * log_ratio(count * other, mean * own, error) : 0;
  const double loss =
      overdispersion > 0 ? log_ratio(own, other, overdispersion * error) / overdispersion : error;
  return std::exp(saturated_log_mass(count, overdispersion) - gain + loss);
}

CountDistribution::Tails CountDistribution::tails(double count) const {
  if (!(mean <= kLargestMean)) return {kMissing, kMissing};
  if (count < 0) return {0, 1};
  if (mean == 0 || count > kLargestMean * 1e30) return {1, 0};
  if (mean > kNearlyNormal && overdispersion < 1 / kNearlyNormal) {
    const double z = std::clamp((count + 0.5 - mean) / std::sqrt(variance()), -40.0, 40.0);
    const double corrected = z - skewness(*this) * (z * z - 1) / 6;
    return {normal_probability(corrected), normal_probability(-corrected)};
  }
  return overdispersion > 0 ? negative_binomial_tails(*this, count) : poisson_tails(*this, count);
}

double CountDistribution::quantile(double probability) const {
  if (!(mean <= kLargestMean)) return kMissing;
  if (mean <= kSmallMean && probability < 1 - 1e-9) {
    if (const double count = walked_quantile(*this, probability); count >= 0) return count;
  }
  if (mean == 0) return 0;
  const auto reaches = [&](double count) {
    const Tails both = tails(count);
    return probability < 0.5 ? both.up_to >= probability : !(both.above > 1 - probability);
  };
  const double z = normal_quantile(probability);
  const double guess = mean + std::sqrt(variance()) * (z + skewness(*this) * (z * z - 1) / 6);
  double high = std::round(std::max(guess, 0.0));
  double low = high - 1;
  for (double stride = 1; !reaches(high); stride *= 4) {
    low = high;
    high += stride;
  }
  for (double stride = 1; reaches(low); stride *= 4) {
    high = low;
    low = std::max(low - stride, -1.0);
  }
  for (;;) {
    const double middle = std::floor((low + high) / 2);
    if (middle <= low || middle >= high) return high;
    (reaches(middle) ? high : low) = middle;
  }
}

double CountDistribution::draw(double uniform) const {
  if (!(mean > kSmallMean && mean <= kLargestMean)) return quantile(uniform);
  const double z = normal_quantile(uniform);
  if (overdispersion == 0) return poisson_at(mean, z);
  // A Poisson count at a gamma mean. Their deviates are a rotation of `z` and a fresh one: still
  // independent, yet their joint effect follows `z`.
  Random random(std::bit_cast<std::uint64_t>(uniform), std::bit_cast<std::uint64_t>(mean));
  const double fresh = random.normal();
  const double sine = std::sqrt(mean / variance());
  const double cosine = std::sqrt(1 - sine * sine);
  const double factor = gamma_at(1 / overdispersion, cosine * z + sine * fresh, random);
  return poisson_at(mean * overdispersion * factor, sine * z - cosine * fresh);
}

}  // namespace waycast
