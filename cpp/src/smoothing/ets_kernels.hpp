#pragma once

#include <cstddef>

#include "core/dispatch.hpp"

namespace waycast {

/// One run of the ETS recursion that carries each state's derivatives along, one parameter a lane.
/// Derivatives only steer the optimiser, so single precision serves, at twice the lanes.
struct EtsPass {
  const double* y;
  std::size_t length;
  bool multiplicative_error, multiplicative_season;
  double alpha, beta, gamma, phi, level, slope;
  /// The seasonal states (a single 0 without a season), then as much work space.
  double* seasonal;
  std::size_t season_length;
  /// The parameters, and the padded length of each row below.
  std::size_t parameters, width;
  /// Rows of derivatives, in the order of EtsRow. Those of the states are overwritten.
  float* tangents;
  /// Unless null, receives a row for each observed value: its forecast's (relative) derivatives.
  float* jacobian;
};

enum EtsRow : unsigned char {
  kAlphaRow,
  kBetaRow,
  kGammaRow,
  kPhiRow,
  kSquaresRow,  // out: minus half the derivatives of the sum of squares
  kLogsRow,     // out: the derivatives of the sum of log forecasts
  kLevelRow,
  kSlopeRow,
  kSeasonalRows,
};

struct EtsTotals {
  /// Infinite if a multiplicative model's forecast or level is not positive.
  double squares;
  double log_forecasts;
};

WAYCAST_DECLARE_KERNEL(EtsTotals ets_pass(const EtsPass& pass))

}  // namespace waycast
