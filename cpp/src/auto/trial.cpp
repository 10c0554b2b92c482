#include "auto/trial.hpp"

#include <algorithm>

#include "core/series.hpp"
#include "distributions/normal.hpp"
#include "waycast/error.hpp"
#include "waycast/rolling.hpp"

namespace waycast {
namespace {

RollingForecasts rolled_over(const Forecaster& state, const HeldOut& held,
                             std::vector<double> probabilities) {
  const RollingOptions options{held.h, held.step, SIZE_MAX, false, std::move(probabilities)};
  return roll_origins(state, held.y, held.x, options);
}

/// Calls `visit(origin, step, outcome)` for each forecast that has an outcome.
template <class Visit>
void each_outcome(const HeldOut& held, const Visit& visit) {
  for (std::size_t origin = 0; origin * held.step < held.y.size(); ++origin) {
    const Series later = held.y.subspan(origin * held.step);
    for (std::size_t step = 0; step < std::min(held.h, later.size()); ++step) {
      if (!std::isnan(later[step])) visit(origin, step, later[step]);
    }
  }
}

/// The score of `outcome` among quantiles at the scores -2 to 2; NaN where they have no spread.
double score_among(const double* quantiles, std::size_t stride, double outcome) {
  const double median = quantiles[2 * stride];
  const bool above = outcome >= median;
  const double distance = std::abs(outcome - median);
  const double near = std::abs(quantiles[(above ? 3 : 1) * stride] - median);
  const double far = std::abs(quantiles[(above ? 4 : 0) * stride] - median);
  if (!(far > 0)) return kMissing;
  const double size =
      distance < near || far <= near ? distance / near : 1 + (distance - near) / (far - near);
  return above ? size : -size;
}

}  // namespace

std::vector<double> held_out_errors(std::span<const Forecaster* const> states, const HeldOut& held,
                                    bool medians) {
  std::vector<double> errors;
  for (const Forecaster* state : states) {
    require(state != nullptr, "a candidate is absent");
    const auto rolled =
        rolled_over(*state, held, medians ? std::vector{0.5} : std::vector<double>{});
    const auto& points = medians ? rolled.quantiles : rolled.means;
    each_outcome(held, [&](std::size_t origin, std::size_t step, double outcome) {
      errors.push_back(points[origin * held.h + step] - outcome);
    });
  }
  return errors;
}

Reached held_out_reach(const Forecaster& state, const HeldOut& held) {
  std::vector<double> probabilities;
  for (const double score : {-2, -1, 0, 1, 2}) probabilities.push_back(normal_probability(score));
  const auto rolled = rolled_over(state, held, probabilities);
  std::vector<double> scores;
  std::vector<double> sizes;
  each_outcome(held, [&](std::size_t origin, std::size_t step, double outcome) {
    const double* quantiles = &rolled.quantiles[origin * probabilities.size() * held.h + step];
    if (const double score = score_among(quantiles, held.h, outcome); std::isfinite(score)) {
      scores.push_back(score);
      sizes.push_back(std::abs(score));
    }
  });
  if (scores.empty()) return {};
  return {{quantile_of(sizes, 0.8), quantile_of(sizes, 0.95)},
          {-quantile_of(scores, 0.1), -quantile_of(scores, 0.025)},
          {quantile_of(scores, 0.9), quantile_of(scores, 0.975)},
          scores.size()};
}

}  // namespace waycast
