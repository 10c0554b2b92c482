#include "counts/count_kernels.hpp"

#include <cstdint>

#include "numerics/lanes.hpp"

namespace waycast::WAYCAST_ISA {
namespace {

using Bits __attribute__((vector_size(kVectorBytes))) = std::uint64_t;

constexpr double kLog2High = 0x1.62e42fee00000p-1;
constexpr double kLog2Low = 0x1.a39ef35793c76p-33;

// For positive, normal numbers: the series of atanh, on a mantissa within a root of 2 from 1.
inline Doubles logarithm(Doubles x) {
  constexpr std::uint64_t kRootHalf = 0x3fe6a09e667f3bcdULL;
  const Bits shifted = (Bits)x + (0x3ff0000000000000ULL - kRootHalf);
  const Doubles power = (Doubles)((shifted >> 52U) | 0x4330000000000000ULL) - (0x1p52 + 1023);
  const auto mantissa = (Doubles)((shifted & 0x000fffffffffffffULL) + kRootHalf);
  const Doubles s = (mantissa - 1) / (mantissa + 1);
  Doubles series = broadcast(2.0 / 21);
#pragma GCC unroll 10
  for (int odd = 19; odd > 0; odd -= 2) series = series * (s * s) + 2.0 / odd;
  return power * kLog2High + (s * series + power * kLog2Low);
}

// log(top / bottom), where `excess` is top - bottom without its rounding error.
inline Doubles log_ratio(Doubles top, Doubles bottom, Doubles excess) {
  const Doubles ratio = top / bottom;
  const Doubles lost = (excess / bottom - (ratio - 1)) / ratio;
  return logarithm(ratio) + (ratio > 0.5 ? lost : Doubles{});
}

inline Doubles exponential(Doubles x) {
  constexpr double kRounder = 0x1.8p52;
  x = x > 700.0 ? broadcast(700.0) : x;
  x = x < -700.0 ? broadcast(-700.0) : x;
  const Doubles rounded = x * 1.4426950408889634 + kRounder;
  const Doubles power = rounded - kRounder;
  const Doubles rest = x - power * kLog2High - power * kLog2Low;
  double coefficient = 1.0 / 479001600;
  Doubles series = broadcast(coefficient);
#pragma GCC unroll 12
  for (int order = 12; order > 0; --order) series = series * rest + (coefficient *= order);
  return series * (Doubles)(((Bits)rounded + 1023U) << 52U);
}

inline double total(Doubles value) {
  double parts[kDoubleLanes];
  store(parts, value);
#pragma GCC unroll 3
  for (std::size_t half = kDoubleLanes / 2; half > 0; half /= 2) {
    for (std::size_t lane = 0; lane < half; ++lane) parts[lane] += parts[lane + half];
  }
  return parts[0];
}

template <std::size_t kCount>
void project(const double* first, const double* second, const double* const* columns, std::size_t n,
             double* out) {
  Doubles sums[kCount] = {};
  for (std::size_t t = 0; t < n; t += kDoubleLanes) {
    const Doubles weight = load(first + t) * load(second + t);
#pragma GCC unroll 4
    for (std::size_t j = 0; j < kCount; ++j) sums[j] += weight * load(columns[j] + t);
  }
#pragma GCC unroll 4
  for (std::size_t j = 0; j < kCount; ++j) out[j] = total(sums[j]);
}

// The latest value stays in a register. `kFar` other lags are unrolled; -1 is any number.
template <int kFar>
void recurse(Strand first, Strand second, std::size_t n, double near, const std::size_t* lags,
             const double* weights, std::size_t count) {
  double one = 0;
  double two = 0;
  for (std::size_t t = 0; t < n; ++t) {
    double far_one = *first.in;
    double far_two = *second.in;
    for (std::size_t j = kFar < 0 ? count : kFar; j-- > 0;) {
      const auto back = -static_cast<std::ptrdiff_t>(lags[j]);
      far_one += weights[j] * first.out[back * first.step];
      far_two += weights[j] * second.out[back * second.step];
    }
    *first.out = one = far_one + near * one;
    *second.out = two = far_two + near * two;
    first.in += first.step;
    first.out += first.step;
    second.in += second.step;
    second.out += second.step;
  }
}

}  // namespace

void recurse_strands(Strand first, Strand second, std::size_t n, const std::size_t* lags,
                     const double* weights, std::size_t count) {
  const std::size_t near = count > 0 && lags[0] == 1 ? 1 : 0;
  const std::size_t far = count - near;
  const auto run = far == 0   ? recurse<0>
                   : far == 1 ? recurse<1>
                   : far == 2 ? recurse<2>
                   : far == 3 ? recurse<3>
                              : recurse<-1>;
  run(first, second, n, near == 1 ? weights[0] : 0, lags + near, weights + near, far);
}

void mix_columns(double constant, const double* const* columns, const double* weights,
                 std::size_t count, std::size_t n, double* out) {
  for (std::size_t t = 0; t < n; t += kDoubleLanes) {
    Doubles value = broadcast(constant);
    for (std::size_t j = 0; j < count; ++j) value += weights[j] * load(columns[j] + t);
    store(out + t, value);
  }
}

void project_columns(const double* first, const double* second, const double* const* columns,
                     std::size_t count, std::size_t n, double* out) {
  std::size_t j = 0;
  for (; j + 4 <= count; j += 4) project<4>(first, second, columns + j, n, out + j);
  if (count - j == 3) project<3>(first, second, columns + j, n, out + j);
  if (count - j == 2) project<2>(first, second, columns + j, n, out + j);
  if (count - j == 1) project<1>(first, second, columns + j, n, out + j);
}

double poisson_terms(CountColumns counts, bool log_link, double level, const double* deviation,
                     double* mean, double* slope, double* bend) {
  Doubles sums = {};
  for (std::size_t t = 0; t < counts.n; t += kDoubleLanes) {
    const Doubles y = load(counts.y + t);
    const Doubles weight = load(counts.weight + t);
    Doubles predictor = weight > 0 ? level + load(deviation + t) : broadcast(1.0);
    if (log_link) {
      const Doubles expected = exponential(predictor);
      sums += weight * expected - y - y * (predictor - load(counts.log_y + t));
      store(mean + t, expected);
      store(slope + t, weight * expected - y);
      store(bend + t, weight * expected);
    } else {
      // Rounding can take a mean that should be tiny below zero.
      predictor = predictor < 1e-30 ? broadcast(1e-30) : predictor;
      const Doubles inverse = 1 / predictor;
      sums += weight * predictor - y - y * (logarithm(predictor) - load(counts.log_y + t));
      store(mean + t, predictor);
      store(slope + t, weight - y * inverse);
      store(bend + t, y * inverse * inverse);
    }
  }
  return total(sums);
}

double count_deviance(CountColumns counts, const double* mean, double overdispersion) {
  Doubles sums = {};
  for (std::size_t t = 0; t < counts.n; t += kDoubleLanes) {
    const Doubles y = load(counts.y + t);
    const Doubles expected = load(mean + t);
    const Doubles error = y - expected;
    const Doubles own = 1 + overdispersion * y;
    const Doubles other = 1 + overdispersion * expected;
    const Doubles gain = y > 0 ? y * log_ratio(y * other, expected * own, error) : Doubles{};
    const Doubles loss = overdispersion > 0
                             ? log_ratio(own, other, overdispersion * error) * (1 / overdispersion)
                             : error;
    sums += load(counts.weight + t) * (gain - loss);
  }
  return total(sums);
}

double pearson_statistic(CountColumns counts, const double* mean, double overdispersion,
                         double* fall) {
  Doubles sums = {};
  Doubles falls = {};
  for (std::size_t t = 0; t < counts.n; t += kDoubleLanes) {
    const Doubles expected = load(mean + t);
    const Doubles error = load(counts.y + t) - expected;
    const Doubles precision = 1 / (expected * (1 + overdispersion * expected));
    const Doubles term = load(counts.weight + t) * error * error * precision;
    sums += term;
    falls += term * (expected * precision) * expected;
  }
  *fall = total(falls);
  return total(sums);
}

void exp_in_place(double* values, std::size_t n) {
  for (std::size_t t = 0; t < n; t += kDoubleLanes) {
    store(values + t, exponential(load(values + t)));
  }
}

void log1p_in_place(double* values, std::size_t n) {
  for (std::size_t t = 0; t < n; t += kDoubleLanes) {
    const Doubles value = load(values + t);
    const Doubles whole = 1 + value;
    store(values + t, logarithm(whole) + (value - (whole - 1)) / whole);
  }
}

double walk_masses(MassWalk walk, double factor, double* rising) {
  Doubles sums = {};
  Doubles risen = {};
  for (std::size_t t = 0; t < walk.n; t += kDoubleLanes) {
    const Doubles mass = load(walk.mass + t);
    const Doubles cumulative = load(walk.cumulative + t) + mass;
    const Doubles rise = cumulative < load(walk.uniform + t) ? broadcast(1.0) : Doubles{};
    // A spent tail is cut off, since subnormal numbers are slow.
    store(walk.mass + t, mass > 1e-280 ? mass * load(walk.ratio + t) * factor : Doubles{});
    store(walk.cumulative + t, cumulative);
    store(walk.draws + t, load(walk.draws + t) + rise);
    sums += cumulative;
    risen += rise;
  }
  *rising = total(risen);
  return total(sums);
}

}  // namespace waycast::WAYCAST_ISA
