#pragma once

#include <cstddef>

#include "core/dispatch.hpp"

namespace waycast {

// Sets the first `columns` rows of `out` to those of A'A, where A is `rows` by `width`, row-major.
// `width` is `padded`, and `out` has room for `width` by `width`.
WAYCAST_DECLARE_KERNEL(void gram_doubles(const double* a, std::size_t rows, std::size_t columns,
                                         std::size_t width, double* out))
WAYCAST_DECLARE_KERNEL(void gram_floats(const float* a, std::size_t rows, std::size_t columns,
                                        std::size_t width, float* out))

}  // namespace waycast
