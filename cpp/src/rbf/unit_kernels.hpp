#pragma once

#include <cstddef>

#include "core/dispatch.hpp"
#include "waycast/basis.hpp"

namespace waycast {

/// Radial units. `table` has `inputs + 1` rows of `stride`, a padded count. A unit's s is the last
/// row's entry, plus the others' times the inputs, plus `sharpness` times the inputs' squares.
struct Units {
  const double* table;
  std::size_t inputs;
  std::size_t count;
  std::size_t stride;
  double sharpness;
  Basis basis;
};

// For each of `rows` patterns, `pitch` apart, writes up to `units.stride` values to a row of `out`,
// whose rows are `width` apart.
WAYCAST_DECLARE_KERNEL(void unit_outputs(const Units& units, const double* patterns,
                                         std::size_t rows, std::size_t pitch, double* out,
                                         std::size_t width))

// The units' outputs for one pattern, times `weights`, which are padded with zeros.
WAYCAST_DECLARE_KERNEL(double weighted_units(const Units& units, const double* pattern,
                                             const double* weights))

// `points` has a row of `stride` for each of `inputs`; `stride` is a multiple of 64. Where one of
// `count` centres (a row each) is nearer than `distances` says, stores its squared distance there,
// and its index in `nearest`.
WAYCAST_DECLARE_KERNEL(void find_nearest(const float* points, std::size_t inputs,
                                         std::size_t stride, const float* centers,
                                         std::size_t count, float* distances, float* nearest))

}  // namespace waycast
