#pragma once

#include <array>
#include <memory>
#include <string_view>
#include <vector>

#include "core/buffers.hpp"
#include "pooled/tracker.hpp"

namespace waycast::pooled {

using Weights = AlignedVector<float>;

inline std::size_t weight_count(Shape shape) {
  return (shape.inputs + shape.hidden + 2) * shape.hidden + (shape.hidden + 1) * kOutputs;
}

inline std::size_t gradient_space(Shape shape, std::size_t rows) {
  return rows * (2 * shape.hidden + kOutputs) + shape.hidden * (shape.hidden + kOutputs);
}

/// What held-out time showed of the network's intervals.
struct Widening {
  /// Steps 1, 2, 3 to 4, 5 to 8 and so on; the last group takes all the rest.
  static constexpr std::size_t kGroups = 8;
  static std::size_t group(std::size_t steps);

  /// For each group of steps, a factor for each pair of quantiles, from the median outward.
  std::array<std::array<float, kSide>, kGroups> factors;
  /// Beyond the steps that were learnt, widths grow as this power of the step.
  float growth;
};

/// A distribution by its quantiles, which lie on straight lines against the normal's in between.
struct Knots {
  std::array<double, kKnots> values;
  double floor;

  /// The quantile that the standard normal's `z` stands for.
  double at(double z) const;
  double mean() const;
  double variance() const;
};

/// All that the series of a table share.
struct Network {
  static constexpr std::string_view kKind = "pooled-network";
  static constexpr std::size_t kMostHidden = 512;
  static constexpr std::size_t kLongestSeason = std::size_t{1} << 20U;

  Recipe recipe;
  std::size_t hidden = 0;
  Weights weights;
  Widening widening{};

  Shape shape() const { return {recipe.inputs(), hidden}; }
  /// The distribution that the network's `quantiles` of an example stand for.
  Knots knots(const float* quantiles, const Frame& frame) const;
  void save(Writer& writer) const;
  static Network restore(Reader& reader);
};

/// A state that has seen no series.
std::unique_ptr<Forecaster> blank_state(Network network);

/// Throws unless the series' covariates agree with it in size, and none of its values is infinite.
void require_consistent(const PooledSeries& series);

}  // namespace waycast::pooled
