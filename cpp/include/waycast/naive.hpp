#pragma once

#include <memory>
#include <vector>

#include "waycast/forecaster.hpp"

namespace waycast {

struct NaiveFit {
  std::unique_ptr<Forecaster> state;
  std::vector<double> fitted;
  double sigma2 = 0;
};

/// Repeats the latest value seen at the same place in the season; a season of 1 is a random walk.
NaiveFit fit_naive(Series y, std::size_t season_length = 1);

}  // namespace waycast
