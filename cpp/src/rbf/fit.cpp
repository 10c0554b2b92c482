#include <algorithm>
#include <array>
#include <cmath>

#include "rbf/band_forecaster.hpp"
#include "rbf/band_table.hpp"
#include "rbf/training.hpp"
#include "support/series.hpp"
#include "waycast/error.hpp"
#include "waycast/rbf.hpp"

namespace waycast {
namespace {

constexpr std::size_t kMostInputs = 4000;
constexpr std::size_t kMostCenters = 2000;
constexpr std::size_t kPilotRows = 1500;

// The linear model, or the networks, that one set of options asks for.
class Training {
 public:
  Training(Series y, Series filled, MatrixView x, const RbfOptions& options)
      : options_(options),
        covariates_(x.columns),
        longest_(longest_lag(options)),
        blank_(options.taps, options.levels, longest_),
        table_(y, filled, x, blank_, longest_) {}

  const BandTable& table() const { return table_; }

  void add(Candidate candidate) {
    candidates_.push_back(std::move(candidate));
    kept_.push_back(true);
  }

  // Drops, one at a time, the network whose loss most lowers the error on the held-out rows.
  void prune(const std::vector<std::vector<double>>& errors,
             const std::vector<std::vector<double>>& targets) {
    const auto squares = [&] {
      double total = 0;
      const double part_share = share();
      for (std::size_t row = 0; row < errors[0].size(); ++row) {
        double error = 0;
        for (std::size_t i = 0; i < kept_.size(); ++i) {
          error += kept_[i] ? errors[i][row] : shared() ? 0 : targets[i][row];
        }
        total += error * error;
      }
      return total * part_share * part_share;
    };
    for (double least = squares();;) {
      std::size_t worst = 0;
      for (std::size_t i = 1; i < kept_.size(); ++i) {
        if (!kept_[i]) continue;
        kept_[i] = false;
        if (const double without = squares(); without < least * 0.999) {
          least = without;
          worst = i;
        }
        kept_[i] = true;
      }
      if (worst == 0) return;
      kept_[worst] = false;
    }
  }

  struct Result {
    BandModel model;
    std::vector<RbfFit::Part> parts;
    double freedom = 0;
  };

  // A penalty that was left open rises until forecasts that are fed back no longer explode.
  Result solve(double alpha, bool all_rows) const {
    for (double stiffening = 1;; stiffening *= 10) {
      Result result = solve(alpha, all_rows, stiffening);
      if (options_.penalty || stiffening > 1e12 || is_stable(result.model)) return result;
    }
  }

  BandForecaster fresh(BandModel model) const { return {std::move(model), blank_}; }

 private:
  static std::size_t longest_lag(const RbfOptions& options) {
    std::size_t longest = 1;
    for (const RbfPlan& plan : options.plans) {
      for (const BandLag& input : plan.inputs) longest = std::max(longest, input.lag);
    }
    return longest;
  }

  bool shared() const { return options_.plans[0].target == 0; }
  double share() const {
    return shared() ? 1 / static_cast<double>(std::ranges::count(kept_, true)) : 1;
  }

  Result solve(double alpha, bool all_rows, double stiffening) const {
    Result result{{{}, covariates_, alpha, 0, share(), {}}, {}, 0};
    std::vector<bool> learnt(options_.levels + 2, shared());
    for (std::size_t i = 0; i < candidates_.size(); ++i) {
      auto [network, penalty, freedom] = candidates_[i].solve(all_rows, stiffening);
      result.parts.push_back({network.weights(), penalty, kept_[i]});
      if (!kept_[i]) continue;
      result.model.parts.push_back({options_.plans[i].inputs, std::move(network)});
      result.freedom = std::max(result.freedom, freedom);
      learnt[options_.plans[i].target] = true;
    }
    for (std::size_t band = 1; band <= options_.levels; ++band) {
      if (!learnt[band]) result.model.offset += table_.detail_mean(band);
    }
    return result;
  }

  // The units are bounded, so only the linear part can explode. Its response to one shock may grow
  // about as fast as a line, but no faster.
  bool is_stable(BandModel model) const {
    model.offset = 0;
    for (BandModel::Part& part : model.parts) {
      RbfWeights linear = part.network.weights();
      linear.weights.erase(linear.weights.begin(), linear.weights.end() - std::ssize(linear.means));
      linear.centers.clear();
      std::ranges::fill(linear.means, 0.0);
      linear.intercept = 0;
      part.network = RbfNetwork(std::move(linear));
    }
    const std::size_t half = 50 + 3 * longest_;
    const std::vector<double> x(2 * half * covariates_);
    BandForecaster state = fresh(std::move(model));
    for (std::size_t t = 0; t < longest_; ++t) state.push(0, x.data());
    state.push(1, x.data());
    std::vector<double> response(2 * half);
    state.predict(2 * half, x.data(), response.data(), nullptr);
    double early = 1e-3;
    for (std::size_t step = 0; step < half; ++step)
      early = std::max(early, std::abs(response[step]));
    return std::isfinite(early) && std::ranges::all_of(response, [&](double value) {
             return std::abs(value) <= 2.1 * early;
           });
  }

  const RbfOptions& options_;
  std::size_t covariates_;
  std::size_t longest_;
  CausalTransform blank_;
  BandTable table_;
  std::vector<Candidate> candidates_;
  std::vector<bool> kept_;
};

double choose_alpha(const BandTable& table, const RbfOptions& linear) {
  const std::size_t thinning = std::max<std::size_t>(table.times().size() / kPilotRows, 1);
  const auto rows = static_cast<double>(table.times().size() / thinning);
  double best = 1;
  double least = HUGE_VAL;
  for (const double alpha : {1.0, 0.5, 0.2, 0.05, 0.0}) {
    const Patterns patterns = table.patterns(linear.plans[0], alpha, thinning);
    double error = Candidate(patterns, {}, 1, linear).error();
    if (alpha < 0.1) error *= 1 + 8 / rows;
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
  Training pilot(y, filled, x, linear);
  const double alpha = options.alpha ? *options.alpha : choose_alpha(pilot.table(), linear);
  if (complete) return alpha;
  pilot.add({pilot.table().patterns(linear.plans[0], alpha), {}, 1, linear});
  BandForecaster state = pilot.fresh(pilot.solve(alpha, true).model);
  const auto forecasts = replay(state, y, x);
  for (std::size_t t = 0; t < y.size(); ++t) {
    if (std::isnan(y[t]) && std::isfinite(forecasts[t])) filled[t] = forecasts[t];
  }
  return alpha;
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
  require(centers >= 1 && centers <= kMostCenters, "centers must be from 1 to 2,000");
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
  Training training(y, filled, x, options);
  const auto& times = training.table().times();
  const std::size_t earlier = Patterns::earlier(times.size());
  std::vector<std::vector<double>> errors;
  std::vector<std::vector<double>> targets;
  for (const RbfPlan& plan : options.plans) {
    const Patterns patterns = training.table().patterns(plan, alpha);
    Candidate candidate = best_candidate(patterns, options);
    if (options.prune) {
      const RbfNetwork network = candidate.solve(false, 1).network;
      errors.emplace_back();
      targets.emplace_back();
      for (std::size_t row = earlier; row < times.size(); ++row) {
        const double* pattern = patterns.view().row(row);
        const double target = pattern[patterns.inputs] * patterns.scales.back();
        targets.back().push_back(target);
        errors.back().push_back(target + patterns.means.back() - network.output_of_scaled(pattern));
      }
    }
    training.add(std::move(candidate));
  }
  if (options.prune) training.prune(errors, targets);

  auto trial = training.solve(alpha, false);
  const auto rows = static_cast<double>(earlier);
  const double optimism = (rows + trial.freedom) / std::max(rows - trial.freedom, 1.0);
  BandForecaster tested = training.fresh(std::move(trial.model));
  auto result = training.solve(alpha, true);
  const std::size_t held_out = earlier < times.size() ? times[earlier] : y.size();
  result.model.errors = ErrorLaw::measure(tested, y, x, held_out, optimism);

  RbfFit fit{nullptr, {}, std::move(result.parts), alpha, result.model.errors.variance(0)};
  fit.state = training.fresh(std::move(result.model)).clone();
  fit.fitted = replay(*fit.state, y, x);
  return fit;
}

}  // namespace waycast
