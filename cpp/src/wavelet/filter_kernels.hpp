#pragma once

#include <cstddef>

#include "core/dispatch.hpp"

namespace waycast {

// For each i below `count`, sets approximation[i] to the sum of low[k] x[2i + k], and detail[i]
// likewise from `high`. `taps` is even, and at most 128.
WAYCAST_DECLARE_KERNEL(void filter_and_halve(const double* x, std::size_t count, const double* low,
                                             const double* high, std::size_t taps,
                                             double* approximation, double* detail))

// For each i below `count` and each phase p of 0 and 1, sets out[2i + p] to the sum over j of
// low[2j + p] approximation[i + taps/2 - 1 - j], and the same of `high` and `detail`.
WAYCAST_DECLARE_KERNEL(void double_and_filter(const double* approximation, const double* detail,
                                              std::size_t count, const double* low,
                                              const double* high, std::size_t taps, double* out))

}  // namespace waycast
