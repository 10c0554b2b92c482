#pragma once

#include "pooled/examples.hpp"
#include "pooled/network.hpp"

namespace waycast::pooled {

/// Widens or narrows each interval until it holds its share of the held-out examples.
Widening calibrate(const Network& network, const Examples& examples);

}  // namespace waycast::pooled
