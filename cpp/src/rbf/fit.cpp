#include <algorithm>
#include <cmath>

#include "core/series.hpp"
#include "rbf/committee.hpp"
#include "waycast/error.hpp"
#include "waycast/rbf.hpp"

namespace waycast {
namespace {

using namespace rbf;

constexpr std::size_t kMostInputs = 4000;
constexpr std::size_t kMostCenters = 1000;
constexpr std::size_t kMostOrigins = 750;
constexpr std::size_t kPilotRows = 1500;
// A short series seems to return to its mean by chance, so a slow level must win by this many
// rows' squared error, as in a unit-root test.
constexpr double kSlowLevelCost = 8;

double choose_alpha(const BandTable& table, const RbfOptions& linear) {
  const std::size_t thinning = std::max<std::size_t>(table.times().size() / kPilotRows, 1);
  double best = 1;
  double least = HUGE_VAL;
  for (const double alpha : {1.0, 0.5, 0.2, 0.05, 0.0}) {
    const Patterns patterns = table.patterns(linear.plans[0], alpha, thinning);
    double error = Candidate(patterns, {}, 1, linear).error();
    if (alpha < 0.1) error *= 1 + kSlowLevelCost / static_cast<double>(patterns.rows);
    if (error < least * (1 - 1e-6)) {
      least = error;
      best = alpha;
    }
  }
  return best;
}

// Chooses alpha with a linear model, and bridges the gaps in `filled` with that model's forecasts.
double run_pilot(Series y, MatrixView x, const RbfOptions& options, std::vector<double>& filled) {
  const bool complete = count_observed(y) == y.size();
  if (complete && options.alpha) return *options.alpha;
  for (std::size_t t = 1; t < y.size(); ++t) filled[t] = std::isnan(y[t]) ? filled[t - 1] : y[t];
  RbfOptions linear;
  linear.plans.resize(1);
  for (const std::size_t lag : options.pilot_lags) linear.plans[0].inputs.push_back({0, lag});
  Committee pilot(y, filled, x, linear);
  const double alpha = options.alpha ? *options.alpha : choose_alpha(pilot.table(), linear);
  if (complete) return alpha;
  pilot.train_linear(alpha);
  BandForecaster state = pilot.fresh(pilot.solve(true).model);
  const auto forecasts = replay(state, y, x);
  for (std::size_t t = 0; t < y.size(); ++t) {
    if (std::isnan(y[t]) && std::isfinite(forecasts[t])) filled[t] = forecasts[t];
  }
  return alpha;
}

// From the errors of networks whose weights never saw the last fifth of the targets.
ErrorDistribution measure_errors(const Committee& committee, Series y, MatrixView x) {
  const auto& times = committee.table().times();
  const std::size_t earlier = Patterns::earlier(times.size());
  auto trial = committee.solve(false);
  const auto rows = static_cast<double>(earlier);
  const std::size_t held_out = earlier < times.size() ? times[earlier] : y.size();
  // Akaike's final prediction error, for the values that the weights did see.
  const double optimism = std::sqrt(std::max(rows - trial.freedom, 1.0) / (rows + trial.freedom));
  const double alpha = trial.model.alpha;
  BandForecaster state = committee.fresh(std::move(trial.model));
  Hindcasts past{Hindcasts::steps_for(y.size()), {}};
  past.add(state, y, x, 0, y.size(), kMostOrigins,
           [&](std::size_t t) { return t < held_out ? optimism : 1; });
  return {past, {.length = y.size(), .drifts = alpha > 0, .least_growth = alpha * alpha / 2}};
}

void require_valid(Series y, MatrixView x, const RbfOptions& options) {
  require_fittable(y);
  require(x.rows == y.size(), "the covariates need a row for each observation");
  require(std::all_of(x.data, x.row(x.rows), [](double value) { return std::isfinite(value); }),
          "a covariate is not finite");
  require(!options.plans.empty() && options.plans.size() <= options.levels + 1,
          "there must be at least one network, and at most one a band");
  const auto few = [&](std::size_t lags) { return lags > 0 && lags + x.columns <= kMostInputs; };
  for (const RbfPlan& plan : options.plans) {
    require(few(plan.inputs.size()), "a network needs from 1 to 4,000 inputs; use fewer lags");
    require(plan.target <= options.levels + 1, "there is no such band");
    for (const auto [band, lag] : plan.inputs) {
      require(band <= options.levels + 1 && lag > 0, "there is no such band or lag");
    }
  }
  require(few(options.pilot_lags.size()) && std::ranges::min(options.pilot_lags) > 0,
          "lags start at 1");
  const std::size_t centers = options.centers.value_or(1);
  require(centers >= 1 && centers <= kMostCenters, "centers must be from 1 to 1,000");
  const double alpha = options.alpha.value_or(0);
  require(alpha >= 0 && alpha <= 1, "alpha must lie between 0 and 1");
  require(options.width.value_or(1) > 0 && options.penalty.value_or(0) >= 0,
          "the width must be positive, and the penalty not negative");
}

}  // namespace

RbfFit fit_rbf(Series y, MatrixView x, const RbfOptions& options) {
  require_valid(y, x, options);
  std::vector<double> filled(y.begin(), y.end());
  const double alpha = run_pilot(y, x, options, filled);
  Committee committee(y, filled, x, options);
  committee.train(alpha);
  auto result = committee.solve(true);
  result.model.errors = measure_errors(committee, y, x);
  const double spread = result.model.errors.spread(0);
  RbfFit fit{nullptr, {}, std::move(result.parts), alpha, spread * spread};
  fit.state = committee.fresh(std::move(result.model)).clone();
  fit.fitted = replay(*fit.state, y, x);
  return fit;
}

}  // namespace waycast
