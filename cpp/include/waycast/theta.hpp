#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "waycast/forecaster.hpp"

namespace waycast {

struct ThetaFit {
  std::unique_ptr<Forecaster> state;
  std::vector<double> fitted;
  double alpha = 0;
  double drift = 0;
  double sigma2 = 0;
  bool seasonal = false;
  bool converged = true;
};

/// Simple exponential smoothing with half the linear trend as drift, on a series that is
/// seasonally adjusted if its autocorrelation at `season_length` is significant at 10%, or its
/// seasonal strength exceeds 0.8.
ThetaFit fit_theta(Series y, std::size_t season_length = 1);

}  // namespace waycast
