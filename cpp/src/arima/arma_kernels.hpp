#pragma once

#include <cstddef>
#include <cstdint>

#include "core/dispatch.hpp"

namespace waycast {

enum class ArmaFilter : std::uint8_t {
  differenced,  // exact; `y` is already differenced and has no gaps
  gapped,       // exact; `y` is in levels
  bridged,      // as quick as `differenced`; approximate, since gaps take their forecasts
  conditional,  // least squares, given the first values
};

/// A value that is missing among those which the differencing uses up leaves a direction of the
/// state unknown, until a later value pins it down.
enum class ArmaStep : std::uint8_t {
  observed,
  missing,
  pinning,  // observed, but spent on an unknown direction
  guessed,  // missing, but its guess pins a direction that no observation ever does
};

/// One regression with ARIMA errors, to be run for many sets of coefficients, one set a lane.
struct ArmaPass {
  ArmaFilter filter;
  std::size_t p, q, seasonal_p, seasonal_q, season_length;
  /// The differencing is `1 - delta[0] B - delta[1] B^2 - ...`.
  const double* delta;
  std::size_t differences;
  std::size_t length;
  /// Finite throughout; where a value is missing it holds a rough guess.
  const double* y;
  const ArmaStep* steps;
  /// For each pinning or guessed step in turn, its direction: `differences` numbers, the first 1.
  const double* pins;
  /// The variance of a guess, in units of the innovation's.
  double doubt;
  /// `regressors` columns, each `length` long.
  const double* x;
  std::size_t regressors;
  /// Coefficient i of set j is at `i * width + j`; `width` is `sets`, padded.
  const double* coefficients;
  std::size_t sets, width;
  /// The size of the state, at least 1 and enough for both polynomials.
  std::size_t states;
  /// Aligned room for `arma_work_vectors` of the widest vectors.
  double* work;
  /// For each set: the sum of squared standardised errors, and of log variances.
  double* squares;
  double* log_variances;
  /// Unless null, `length` rows of `width`: each set's standardised errors less the first set's.
  double* error_changes;
  /// The number of errors counted.
  std::size_t* used;
};

std::size_t arma_work_vectors(const ArmaPass& pass);
/// Of those, the vectors that hold the series, or a block of it.
std::size_t arma_block_vectors(const ArmaPass& pass);

/// The filter's running state. `ar` (with the differencing) and `ma` hold `size` coefficients from
/// lags 1 and 0. `mean` and the rows and columns of `covariance` have one more entry, always 0.
struct ArmaState {
  std::size_t size;
  double* ar;
  double* ma;
  double* mean;
  double* covariance;  // upper triangle; null for the conditional filter
};

WAYCAST_DECLARE_KERNEL(void arma_likelihoods(const ArmaPass& pass))
// Runs one set through the levels from a `state` of zeros. `forecasts` is not written in warm-up.
WAYCAST_DECLARE_KERNEL(void arma_filter(const ArmaPass& pass, const ArmaState& state,
                                        double* forecasts))
// Moves the covariance on. `first_row` is a copy of its first row.
WAYCAST_DECLARE_KERNEL(void arma_advance_covariance(const ArmaState& state, const double* first_row,
                                                    bool observed))

}  // namespace waycast
