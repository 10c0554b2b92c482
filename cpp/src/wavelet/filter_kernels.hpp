#pragma once

#include <cstddef>

#include "support/dispatch.hpp"

namespace waycast {

// For each i below `count`, sets approximation[i] to the sum of low[k] x[2i + k], and detail[i]
// likewise from `high`. `taps` is even, and at most 128.
WAYCAST_DECLARE_KERNEL(void filter_and_halve(const double* x, std::size_t count, const double* low,
                                             const double* high, std::size_t taps,
                                             double* approximation, double* detail))

}  // namespace waycast
