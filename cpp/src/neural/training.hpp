#pragma once

#include <cstddef>
#include <vector>

#include "neural/loss.hpp"
#include "neural/scaled_series.hpp"
#include "waycast/neural.hpp"

namespace waycast {

/// Throws if an option is out of its range.
void check_options(const NetworkOptions& options);

/// Trains one restart until a stopping rule holds: from `start`'s weights, or else from random ones
/// that depend only on the seed, the restart and the structure.
TrainedNetwork train_network(const ScaledSeries& series, NetworkStructure structure,
                             const NetworkOptions& options, std::size_t restart,
                             const TrainedNetwork* start = nullptr);

/// Removes the inputs and units that contribute nothing, and retrains what is left.
void prune_networks(const ScaledSeries& series, NetworkStructure& structure,
                    const NetworkOptions& options, std::vector<TrainedNetwork>& networks);

Weights padded_weights(const std::vector<float>& weights);

}  // namespace waycast
