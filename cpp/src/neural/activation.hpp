#pragma once

#include <utility>

#include "numerics/lanes.hpp"

// For the neural *_kernels.cpp files alone.
namespace waycast::WAYCAST_ISA {

template <class Vector>
inline Vector limited(Vector value, Vector bound) {
  value = value < bound ? value : bound;
  return value > -bound ? value : -bound;
}

// A minimax ratio of polynomials in x^2: times x, it is within 4e-9 of tanh up to `kSaturated`, and
// tanh gains less than 7e-7 from there on.
constexpr std::size_t kTerms = 5;
constexpr double kAbove[kTerms] = {1, 0.13473897290292797, 0.0036072108536190184,
                                   2.25204757723626e-05, 1.621150899532311e-08};
constexpr double kBelow[kTerms] = {1, 0.46807227662853607, 0.026298022100517012,
                                   0.00034710593536048146, 8.897264752511475e-07};
constexpr double kSaturated = 7.5;

template <class Number>
struct Curve {
  Number above[kTerms], below[kTerms], bound, middle, least;
};

// The logistic function is `(1 + tanh(x / 2)) / 2`, so both halvings fold into the coefficients.
template <class Number>
constexpr Curve<Number> make_curve(double gain) {
  Curve<Number> curve{{}, {}, Number(kSaturated / gain), Number(1 - gain), Number(1 - 2 * gain)};
  double power = 1;
  for (std::size_t term = 0; term < kTerms; ++term, power *= gain * gain) {
    curve.above[term] = Number(kAbove[term] * power * gain * gain);
    curve.below[term] = Number(kBelow[term] * power);
  }
  return curve;
}

/// tanh, or the logistic function.
template <class Number>
class Activation {
  using Vector = decltype(broadcast(Number{}));

 public:
  explicit Activation(bool logistic) : curve_(kCurves[logistic ? 1 : 0]) {}

  Vector operator()(Vector sum) const {
    const Vector x = limited(sum, broadcast(curve_.bound));
    const Vector s = x * x;
    const auto polynomial = [s](const Number* c) {
      return (((c[4] * s + c[3]) * s + c[2]) * s + c[1]) * s + c[0];
    };
    return curve_.middle + x * (polynomial(curve_.above) / polynomial(curve_.below));
  }

  /// The derivative, from the function's value.
  Vector slope(Vector value) const { return (1 - value) * (value - curve_.least); }

 private:
  static constexpr Curve<Number> kCurves[2] = {make_curve<Number>(1), make_curve<Number>(0.5)};
  Curve<Number> curve_;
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

template <std::size_t kApart, class Vector, std::size_t... kLane>
inline Vector butterfly_sum(Vector value, std::index_sequence<kLane...> lanes) {
  value += __builtin_shufflevector(value, value, (kLane ^ kApart)...);
  if constexpr (kApart > 1) value = butterfly_sum<kApart / 2>(value, lanes);
  return value;
}

/// The sum of all lanes, in every lane.
template <class Vector>
inline Vector spread_sum(Vector value) {
  constexpr std::size_t lanes = sizeof(value) / sizeof(value[0]);
  return butterfly_sum<lanes / 2>(value, std::make_index_sequence<lanes>());
}

}  // namespace waycast::WAYCAST_ISA
