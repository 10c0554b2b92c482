#pragma once

#include <utility>

#include "support/lanes.hpp"

// For the neural *_kernels.cpp files alone.
namespace waycast::WAYCAST_ISA {

template <class Vector>
inline Vector limited(Vector value, Vector bound) {
  value = value < bound ? value : bound;
  return value > -bound ? value : -bound;
}

/// tanh, or the logistic function as `(1 + tanh(x / 2)) / 2`.
template <class Number>
struct Activation {
  using Vector = decltype(broadcast(Number{}));

  explicit Activation(bool logistic)
      : gain(broadcast(Number(logistic ? 0.5 : 1))),
        middle(broadcast(Number(logistic ? 0.5 : 0))),
        least(broadcast(Number(logistic ? 0 : -1))) {}

  // A minimax ratio of polynomials, within 4e-9 of tanh up to 7.5 and 7e-7 beyond.
  Vector operator()(Vector sum) const {
    const Vector x = limited(sum * gain, broadcast(Number(7.5)));
    const Vector s = x * x;
    const Vector above = ((Number(1.621150899532311e-08) * s + Number(2.25204757723626e-05)) * s +
                          Number(0.0036072108536190184)) *
                             s +
                         Number(0.13473897290292797);
    const Vector below = ((Number(8.897264752511475e-07) * s + Number(0.00034710593536048146)) * s +
                          Number(0.026298022100517012)) *
                             s +
                         Number(0.46807227662853607);
    return middle + gain * x * ((above * s + 1) / (below * s + 1));
  }

  Vector slope(Vector value) const { return (1 - value) * (value - least); }

  Vector gain, middle, least;
};

template <class Vector, std::size_t... kLane>
inline Vector pair_sums(Vector a, Vector b, std::index_sequence<kLane...> /*lanes*/) {
  return __builtin_shufflevector(a, b, (2 * kLane)...) +
         __builtin_shufflevector(a, b, (2 * kLane + 1)...);
}

/// The sums of neighbouring lanes: those of `a`, then those of `b`.
template <class Vector>
inline Vector pair_sums(Vector a, Vector b) {
  return pair_sums(a, b, std::make_index_sequence<sizeof(a) / sizeof(a[0])>());
}

/// The sum of all lanes, in every lane.
template <class Vector>
inline Vector spread_sum(Vector value) {
  for (std::size_t lanes = sizeof(value) / sizeof(value[0]); lanes > 1; lanes /= 2) {
    value = pair_sums(value, value);
  }
  return value;
}

}  // namespace waycast::WAYCAST_ISA
