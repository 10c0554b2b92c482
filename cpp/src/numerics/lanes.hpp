#pragma once

#include <cstddef>

// Vector types for *_kernels.cpp files alone. Those files use no inline function or template from
// outside their own namespace (no Eigen, std::vector, std::span or std::min): the linker keeps one
// copy of each, and could hand the AVX copy to a baseline caller.

namespace waycast::WAYCAST_ISA {

#if defined(__AVX512F__)
constexpr std::size_t kVectorBytes = 64;
#elif defined(__AVX2__)
constexpr std::size_t kVectorBytes = 32;
#else
constexpr std::size_t kVectorBytes = 16;
#endif

// Both may alias their element type and need only its alignment.
using Doubles __attribute__((vector_size(kVectorBytes), aligned(8), may_alias)) = double;
using Floats __attribute__((vector_size(kVectorBytes), aligned(4), may_alias)) = float;

constexpr std::size_t kDoubleLanes = kVectorBytes / sizeof(double);
constexpr std::size_t kFloatLanes = kVectorBytes / sizeof(float);

inline Doubles load(const double* from) { return *reinterpret_cast<const Doubles*>(from); }
inline Floats load(const float* from) { return *reinterpret_cast<const Floats*>(from); }
inline void store(double* to, Doubles value) { *reinterpret_cast<Doubles*>(to) = value; }
inline void store(float* to, Floats value) { *reinterpret_cast<Floats*>(to) = value; }
inline Doubles broadcast(double value) { return value - Doubles{}; }
inline Floats broadcast(float value) { return value - Floats{}; }

inline double sum(Doubles value) {
  double total = 0;
  for (std::size_t lane = 0; lane < kDoubleLanes; ++lane) total += value[lane];
  return total;
}

inline float sum(Floats value) {
  float total = 0;
  for (std::size_t lane = 0; lane < kFloatLanes; ++lane) total += value[lane];
  return total;
}

}  // namespace waycast::WAYCAST_ISA
