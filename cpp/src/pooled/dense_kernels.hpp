#pragma once

#include <cstdint>

#include "core/dispatch.hpp"
#include "pooled/layout.hpp"

// The pooled network, forward and back. Examples are rows, `kCandidates + inputs` apart.
namespace waycast {

// Sets `kKnots` rising quantiles for each example. `space` holds `2 hidden + kOutputs` a row.
WAYCAST_DECLARE_KERNEL(void pooled_forward(pooled::Shape shape, const float* weights,
                                           const float* examples, std::size_t rows, float* space,
                                           float* quantiles))

// Returns the summed quantile loss, and sets its gradient. `space` holds `2 hidden + kOutputs` a
// row, and `hidden (hidden + kOutputs)` more.
WAYCAST_DECLARE_KERNEL(float pooled_gradient(pooled::Shape shape, const float* weights,
                                             const float* examples, const pooled::Target* targets,
                                             std::size_t rows, float* space, float* gradient))

// Examples are stored as the upper halves of their floats. `count` is `padded`.
WAYCAST_DECLARE_KERNEL(void pooled_pack(const float* from, std::size_t count, std::uint16_t* to))
WAYCAST_DECLARE_KERNEL(void pooled_unpack(const std::uint16_t* from, std::size_t count, float* to))

}  // namespace waycast
