#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "waycast/forecaster.hpp"

namespace waycast::rbf {

/// At most `count` centres, a row each, for the first `inputs` columns of `patterns`, which should
/// be of about unit size. There are fewer only if there are fewer distinct patterns.
std::vector<double> kmeans(MatrixView patterns, std::size_t inputs, std::size_t count,
                           std::uint64_t seed);

}  // namespace waycast::rbf
