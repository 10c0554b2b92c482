#include "rbf/unit_kernels.hpp"

#include "numerics/lanes.hpp"

namespace waycast::WAYCAST_ISA {
namespace {

using Bits __attribute__((vector_size(kVectorBytes))) = unsigned long long;

// Four chains of sums at once hide the latency of the multiply-add.
constexpr std::size_t kChains = 4;

// exp(-s) to about 1e-14. It stops at exp(-100), as products of less would be slow subnormals.
[[gnu::always_inline]] inline Doubles decay(Doubles s) {
  constexpr double kRounder = 0x1.8p52;
  const Doubles x = s < 100 ? -s : broadcast(-100.0);
  const Doubles rounded = x * 1.4426950408889634 + kRounder;
  const Doubles r = x - (rounded - kRounder) * 0.6931471805599453;
  const Doubles r2 = r * r;
  const Doubles r4 = r2 * r2;
  const Doubles low = (1 + r) + r2 * (1.0 / 2 + r * (1.0 / 6));
  const Doubles middle = (1.0 / 24 + r * (1.0 / 120)) + r2 * (1.0 / 720 + r * (1.0 / 5040));
  const Doubles high =
      (1.0 / 40320 + r * (1.0 / 362880)) + r2 * (1.0 / 3628800 + r * (1.0 / 39916800));
  const Doubles series = low + r4 * (middle + r4 * high);
  return __builtin_bit_cast(
      Doubles, __builtin_bit_cast(Bits, series) + (__builtin_bit_cast(Bits, rounded) << 52U));
}

[[gnu::always_inline]] inline Doubles response(Doubles s, Basis basis) {
  s = s > 0 ? s : Doubles{};
  if (basis == Basis::gaussian) return decay(s);
  Doubles divisor = 1 + s;
  if (basis == Basis::inverse_multiquadric) {
    for (std::size_t lane = 0; lane < kDoubleLanes; ++lane) {
      divisor[lane] = __builtin_sqrt(divisor[lane]);
    }
  }
  return 1 / divisor;
}

double squared_length(const double* pattern, std::size_t inputs) {
  double total = 0;
  for (std::size_t j = 0; j < inputs; ++j) total += pattern[j] * pattern[j];
  return total;
}

// Calls `take(first unit, outputs)` for `Chains` vectors of units at a time from `unit` on, and
// then for what is left with fewer.
template <std::size_t Chains, class Take>
[[gnu::always_inline]] inline void each_output(const Units units, const double* pattern, double own,
                                               std::size_t unit, const Take& take) {
  for (; unit + (Chains - 1) * kDoubleLanes < units.count; unit += Chains * kDoubleLanes) {
    const double* slopes = units.table + unit;
    Doubles s[Chains] = {};
    for (std::size_t j = 0; j < units.inputs; ++j, slopes += units.stride) {
#pragma GCC unroll 4
      for (std::size_t i = 0; i < Chains; ++i) s[i] += pattern[j] * load(slopes + i * kDoubleLanes);
    }
#pragma GCC unroll 4
    for (std::size_t i = 0; i < Chains; ++i) {
      const Doubles whole = s[i] + load(slopes + i * kDoubleLanes) + own;
      take(unit + i * kDoubleLanes, response(whole, units.basis));
    }
  }
  if constexpr (Chains > 1) each_output<Chains - 1>(units, pattern, own, unit, take);
}

}  // namespace

void unit_outputs(const Units& units, const double* patterns, std::size_t rows, std::size_t pitch,
                  double* out, std::size_t width) {
  for (std::size_t row = 0; row < rows; ++row) {
    const double* pattern = patterns + row * pitch;
    const double own = units.sharpness * squared_length(pattern, units.inputs);
    each_output<kChains>(units, pattern, own, 0, [&](std::size_t unit, Doubles values) {
      store(out + row * width + unit, values);
    });
  }
}

double weighted_units(const Units& units, const double* pattern, const double* weights) {
  const double own = units.sharpness * squared_length(pattern, units.inputs);
  Doubles total{};
  each_output<kChains>(units, pattern, own, 0, [&](std::size_t unit, Doubles values) {
    total += values * load(weights + unit);
  });
  return sum(total);
}

void find_nearest(const float* points, std::size_t inputs, std::size_t stride, const float* centers,
                  std::size_t count, float* distances, float* nearest) {
  for (std::size_t first = 0; first < stride; first += kChains * kFloatLanes) {
    for (std::size_t center = 0; center < count; ++center) {
      Floats squares[kChains] = {};
      for (std::size_t j = 0; j < inputs; ++j) {
#pragma GCC unroll 4
        for (std::size_t chain = 0; chain < kChains; ++chain) {
          const Floats gap = load(points + j * stride + first + chain * kFloatLanes) -
                             centers[center * inputs + j];
          squares[chain] += gap * gap;
        }
      }
      const Floats index = broadcast(static_cast<float>(center));
#pragma GCC unroll 4
      for (std::size_t chain = 0; chain < kChains; ++chain) {
        const std::size_t at = first + chain * kFloatLanes;
        const Floats least = load(distances + at);
        store(nearest + at, squares[chain] < least ? index : load(nearest + at));
        store(distances + at, squares[chain] < least ? squares[chain] : least);
      }
    }
  }
}

}  // namespace waycast::WAYCAST_ISA
