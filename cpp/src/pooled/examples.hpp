#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "pooled/tracker.hpp"

namespace waycast::pooled {

using Rows = std::vector<std::uint32_t>;

/// A sample of the forecasts that could have been asked for in the past, with their outcomes.
struct Examples {
  std::size_t width = 0;
  std::unique_ptr<std::uint16_t[]> packed;
  std::vector<Target> targets;
  /// From the latest observation to the target.
  std::vector<std::uint32_t> steps;
  /// The rows whose targets precede the held-out time, and those within it.
  Rows early, late;

  /// Unpacks those rows into `out`, one after another.
  void gather(std::span<const std::uint32_t> rows, float* out) const;
};

/// Draws up to about `count` examples. Their time and memory do not grow with the table.
Examples draw_examples(std::span<const PooledSeries> table, const Recipe& recipe, std::size_t count,
                       const PooledOptions& options);

}  // namespace waycast::pooled
