#include <algorithm>
#include <cmath>

#include "neural/network_forecaster.hpp"
#include "neural/training.hpp"
#include "waycast/error.hpp"
#include "waycast/neural.hpp"

namespace waycast {
namespace {

// Enough for the intervals; more would only slow long series down.
constexpr std::size_t kMostOrigins = 1500;

// Akaike's final prediction error, but never more than that of the baseline alone.
double unseen_spread(const ScaledSeries& series, const NetworkStructure& structure,
                     const TrainedNetwork& network) {
  const double patterns = Patterns(series, structure, {}, false).count();
  const auto weights = static_cast<double>(network.weights.size());
  double spread = series.deviation;
  if (patterns > weights) {
    const double inflation = (patterns + weights) / (patterns - weights);
    spread = std::min(spread, std::sqrt(network.training_errors.back() * inflation));
  }
  return spread * series.scales[0].scale;
}

// Each restart forecasts from the block that it never trained on.
ErrorDistribution measure_errors(Series y, MatrixView x, const ScaledSeries& series,
                                 const NetworkStructure& structure, const NetworkOptions& options,
                                 std::span<const TrainedNetwork> networks) {
  const Baseline& baseline = series.baseline;
  Hindcasts past{std::max(structure.outputs, Hindcasts::steps_for(y.size())), {}};
  const auto hindcast = [&](std::span<const TrainedNetwork> members, Period period,
                            std::size_t origins) {
    NetworkForecaster fresh(
        std::make_shared<const NetworkParameters>(series, structure, options, members));
    past.add(fresh, y, x, period.begin, period.end, origins,
             [&](std::size_t t) { return baseline.stretch(t % baseline.seasonal.size()); });
  };
  // The season, the level and its rate of learning were all fitted to the held-out values too.
  ErrorDistribution::Allowances allowances{.length = y.size(),
                                           .drifts = baseline.alpha > 0,
                                           .parameters = baseline.seasonal.size() + 1,
                                           .least_growth = baseline.alpha * baseline.alpha / 2};
  if (options.validation > 0) {
    std::vector<Period> blocks;
    for (std::size_t restart = 0; restart < networks.size(); ++restart) {
      const Period block = held_out_period(series, structure, options.validation, restart);
      if (restart > 0 && block.begin == blocks[0].begin) break;
      blocks.push_back(block);
    }
    for (std::size_t restart = 0; restart < blocks.size(); ++restart) {
      hindcast(networks.subspan(restart, 1), blocks[restart], kMostOrigins / blocks.size());
    }
  } else {
    hindcast(networks, {structure.first_target(), y.size()}, kMostOrigins);
    allowances.least_spread = unseen_spread(series, structure, networks[0]);
  }
  // A handful of errors may be small by luck; the baseline's own are then the safer guide.
  if (past.one_step_errors() < 5)
    allowances.least_spread = series.deviation * series.scales[0].scale;
  return {past, allowances};
}

void require_convergent(const TrainedNetwork& network) {
  require(network.outcome != TrainingOutcome::diverged,
          "training diverged: the error grew instead of falling; lower learning_rate or momentum");
}

}  // namespace

std::vector<double> network_remainder(Series y, const NetworkOptions& options) {
  check_options(options);
  return fit_baseline(y, options.season_length, options.detrend).remainder;
}

NetworkFit fit_network(Series y, MatrixView x, const NetworkStructure& structure,
                       const NetworkOptions& options, std::vector<TrainedNetwork> start) {
  check_options(options);
  require(start.empty() || start.size() == options.restarts,
          "the starting weights need one network for each restart");
  const ScaledSeries series(y, x, options);
  NetworkFit fit;
  for (std::size_t restart = 0; restart < options.restarts; ++restart) {
    require_convergent(fit.restarts.emplace_back(train_network(
        series, structure, options, restart, start.empty() ? nullptr : &start[restart])));
  }
  NetworkStructure kept = structure;
  if (options.prune) prune_networks(series, kept, options, fit.restarts);
  std::ranges::for_each(fit.restarts, require_convergent);

  auto parameters = std::make_shared<NetworkParameters>(series, kept, options, fit.restarts);
  parameters->errors = measure_errors(y, x, series, kept, options, fit.restarts);
  fit.state = std::make_unique<NetworkForecaster>(std::move(parameters));
  fit.fitted = replay(*fit.state, y, x);
  fit.inputs = std::move(kept.inputs);
  fit.centre = series.scales[0].centre;
  fit.scale = series.scales[0].scale;
  fit.level = series.scales[0].first_level;
  fit.alpha = series.baseline.alpha;
  fit.drift = series.baseline.drift;
  fit.seasonal = series.baseline.seasonal.size() > 1;
  return fit;
}

NetworkGradient network_gradient(Series y, MatrixView x, const NetworkStructure& structure,
                                 const NetworkOptions& options, Series weights) {
  check_options(options);
  const ScaledSeries series(y, x, options);
  check_structure(structure, series.sources.size());
  require(weights.size() == structure.weight_count(), "the weights do not fit the network");
  Loss loss(layers_of(structure, options), series, options);
  Weights gradient = loss.zeros();
  const double total = loss.of(padded_weights({weights.begin(), weights.end()}),
                               Patterns(series, structure, {}, false), &gradient);
  return {total / 2, {gradient.data(), gradient.data() + weights.size()}};
}

}  // namespace waycast
