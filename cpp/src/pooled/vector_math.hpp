#pragma once

#include <cstdint>

#include "numerics/lanes.hpp"

// For *_kernels.cpp files alone. Both functions are good to about 1e-6.
namespace waycast::WAYCAST_ISA {

using Words __attribute__((vector_size(kVectorBytes))) = std::int32_t;

inline Floats larger(Floats a, Floats b) { return a > b ? a : b; }
inline Floats smaller(Floats a, Floats b) { return a < b ? a : b; }
inline Floats magnitude(Floats a) { return (Floats)((Words)a & 0x7fffffff); }

/// Combines the lanes in pairs, which takes fewer steps in turn than going through them.
template <class Combine>
inline float fold(Floats value, Combine combine) {
  using Four __attribute__((vector_size(16))) = float;
  Four parts[kFloatLanes / 4];
  __builtin_memcpy(parts, &value, sizeof value);
  for (std::size_t part = 1; part < kFloatLanes / 4; ++part) {
    parts[0] = combine(parts[0], parts[part]);
  }
  const Four half = combine(parts[0], __builtin_shufflevector(parts[0], parts[0], 2, 3, 0, 1));
  return combine(half, __builtin_shufflevector(half, half, 1, 0, 3, 2))[0];
}

inline float total(Floats value) {
  return fold(value, [](auto a, auto b) { return a + b; });
}

inline float largest(Floats value) {
  return fold(value, [](auto a, auto b) { return a > b ? a : b; });
}

/// The argument is held within 30 of zero, so that no product of results is subnormal.
inline Floats bounded_exp(Floats x) {
  const Floats power = smaller(larger(x, broadcast(-30.0F)), broadcast(30.0F)) * 1.44269504F;
  const Words whole = __builtin_convertvector(power + 127.5F, Words);
  const Floats r = (power - __builtin_convertvector(whole - 127, Floats)) * 0.69314718F;
  const Floats tail = 0.16666667F + r * (0.04183380F + r * 0.00835720F);
  return (1 + r * (1 + r * (0.49999372F + r * tail))) * (Floats)(whole << 23);
}

/// For positive, normal numbers.
inline Floats logarithm(Floats x) {
  const Words exponent = ((Words)x - 0x3f3504f3) >> 23;
  const auto rest = (Floats)((Words)x - exponent * (1 << 23));
  const Floats t = (rest - 1) / (rest + 1);
  const Floats square = t * t;
  return __builtin_convertvector(exponent, Floats) * 0.69314718F +
         t * (2 + square * (0.66655616F + square * 0.41202910F));
}

}  // namespace waycast::WAYCAST_ISA
