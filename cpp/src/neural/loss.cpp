#include "neural/loss.hpp"

#include <algorithm>

#include "waycast/error.hpp"

namespace waycast {

Loss::Loss(const Layers& layers, const ScaledSeries& series, const NetworkOptions& options)
    : layers_(layers),
      threshold_(static_cast<float>(std::min(options.loss_threshold * series.deviation, 1e30))),
      gain_(std::max(1.0, 1 / options.loss_threshold)) {
  constexpr std::size_t kLine = padded<float>(1);
  // Small enough for the first-level cache, yet long beside the rows that each tile repeats.
  constexpr std::size_t kShortestTile = 256;
  space_.lead = lead_rows(layers);
  space_.tile = std::max(kShortestTile, 4 * space_.lead);
  space_.stride = (space_.tile + 2 * space_.lead) | kLine;
  const std::size_t columns = (layers.hidden + 2 * layers.outputs) * space_.stride;
  require(columns <= std::size_t{1} << 30U, "the network is too large; use fewer units or taps");
  cells_.resize(columns + padded<float>(weight_count(layers)) * kLine);
  space_.hidden = cells_.data() + space_.lead;
  space_.outputs = space_.hidden + layers.hidden * space_.stride;
  space_.errors = space_.outputs + layers.outputs * space_.stride;
  space_.sums = cells_.data() + columns;
}

double Loss::of_rows(const Weights& weights, const Patterns& patterns, std::size_t begin,
                     std::size_t end, Weights* gradient) {
  static const auto pass = WAYCAST_KERNEL(batch_pass);
  return pass(layers_, weights.data(), patterns.columns(), begin, end, threshold_, space_,
              gradient != nullptr ? gradient->data() : nullptr);
}

Weights Loss::decay(double amount) const {
  Weights out = zeros();
  std::fill_n(out.data(), weight_rows(layers_) * layers_.hidden, static_cast<float>(amount));
  std::fill_n(out.data() + layers_.inputs * layers_.hidden, layers_.hidden, 0.0F);
  return out;
}

}  // namespace waycast
