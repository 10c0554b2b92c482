#pragma once

#include <cstddef>

#include "core/dispatch.hpp"

// Every `n` here is `padded`.
namespace waycast {

/// One run of a recursion: forward in time if `step` is 1, backward if it is -1.
struct Strand {
  const double* in;
  double* out;
  std::ptrdiff_t step;
};

/// Counts, with a weight of 1 where they enter the likelihood. Elsewhere all three are 0.
struct CountColumns {
  const double* y;
  const double* log_y;
  const double* weight;
  std::size_t n;
};

/// Each simulated path's distribution at one step, part way through a walk up the counts.
struct MassWalk {
  double* mass;
  double* cumulative;
  double* draws;
  const double* ratio;
  const double* uniform;
  std::size_t n;
};

// out[t] = in[t] + sum weights[j] out[t - lags[j]], from zeros that lie before `out`. Each step
// waits for the last, so two strands cost as much as one.
WAYCAST_DECLARE_KERNEL(void recurse_strands(Strand first, Strand second, std::size_t n,
                                            const std::size_t* lags, const double* weights,
                                            std::size_t count))
// out[t] = constant + sum weights[j] columns[j][t].
WAYCAST_DECLARE_KERNEL(void mix_columns(double constant, const double* const* columns,
                                        const double* weights, std::size_t count, std::size_t n,
                                        double* out))
// out[j] = sum first[t] second[t] columns[j][t].
WAYCAST_DECLARE_KERNEL(void project_columns(const double* first, const double* second,
                                            const double* const* columns, std::size_t count,
                                            std::size_t n, double* out))
// Half the Poisson deviance at the predictors `level + deviation`. Fills each term's mean, and its
// first and second derivatives by the predictor.
WAYCAST_DECLARE_KERNEL(double poisson_terms(CountColumns counts, bool log_link, double level,
                                            const double* deviation, double* mean, double* slope,
                                            double* bend))
// Half the deviance under either distribution, accurate for counts of any size.
WAYCAST_DECLARE_KERNEL(double count_deviance(CountColumns counts, const double* mean,
                                             double overdispersion))
// Pearson's statistic, and in `fall` minus its derivative by the overdispersion.
WAYCAST_DECLARE_KERNEL(double pearson_statistic(CountColumns counts, const double* mean,
                                                double overdispersion, double* fall))
WAYCAST_DECLARE_KERNEL(void exp_in_place(double* values, std::size_t n))
WAYCAST_DECLARE_KERNEL(void log1p_in_place(double* values, std::size_t n))
// Adds one count's mass, and scales it by `ratio * factor` for the next. A path's draw rises by 1
// while its cumulative is under its uniform. Returns the cumulatives' sum; `rising` counts those.
WAYCAST_DECLARE_KERNEL(double walk_masses(MassWalk walk, double factor, double* rising))

}  // namespace waycast
