#include <algorithm>
#include <cmath>

#include "neural/network_forecaster.hpp"
#include "neural/training.hpp"
#include "waycast/error.hpp"
#include "waycast/neural.hpp"
#include "waycast/parallel.hpp"

namespace waycast {
namespace {

// Enough for the intervals; more would only slow long series down.
constexpr std::size_t kMostOrigins = 1500;
constexpr std::size_t kMeasuredSteps = 24;
// Far errors from neighbouring origins overlap, so a long series measures them from fewer.
constexpr std::size_t kNearSteps = 6;
constexpr std::size_t kMostFarOrigins = 250;

// Forecasts from origins in the past, and their errors with the season taken out.
struct Hindcasts {
  Series y;
  MatrixView x;
  const Baseline& baseline;
  std::size_t steps;
  std::vector<double> errors;

  void add(NetworkForecaster walker, Period period, std::size_t most_origins) {
    const std::size_t every = (period.end - period.begin) / most_origins + 1;
    const std::size_t far_every = every * (std::min(y.size(), kMostOrigins) / kMostFarOrigins + 1);
    std::vector<double> mean(steps);
    // Counts only origins just after an observation, since the law is read further on after a gap.
    std::size_t candidates = 0;
    for (std::size_t t = 0; t < period.end; ++t) {
      if (t % 256 == 0) check_interrupt();
      const bool fresh = t > 0 && !std::isnan(y[t - 1]);
      if (t >= period.begin && fresh) {
        const std::size_t reach = candidates % far_every == 0 ? steps : std::min(steps, kNearSteps);
        if (candidates++ % every == 0) record(walker, t, std::span(mean).first(reach));
      }
      walker.push(y[t], x.row(t));
    }
  }

  void record(const NetworkForecaster& walker, std::size_t t, std::span<double> mean) {
    const std::size_t known = std::min(mean.size(), y.size() - t);
    walker.predict(known, x.row(t), mean.data(), nullptr);
    std::size_t place = t % baseline.seasonal.size();
    for (std::size_t step = 0; step < known; ++step, place = baseline.after(place)) {
      errors.push_back((y[t + step] - mean[step]) / baseline.stretch(place));
    }
    errors.resize(errors.size() + steps - known, kMissing);
  }
};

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
ErrorLaw measure_errors(Series y, MatrixView x, const ScaledSeries& series,
                        const NetworkStructure& structure, const NetworkOptions& options,
                        std::span<const TrainedNetwork> networks) {
  const std::size_t steps =
      std::max(structure.outputs, std::clamp<std::size_t>(y.size() / 4, 1, kMeasuredSteps));
  Hindcasts past{y, x, series.baseline, steps, {}};
  const auto walker = [&](std::span<const TrainedNetwork> members) {
    return NetworkForecaster(
        std::make_shared<const NetworkParameters>(series, structure, options, members));
  };
  ErrorLaw::Allowances allowances;
  if (options.validation > 0) {
    std::vector<Period> blocks;
    for (std::size_t restart = 0; restart < networks.size(); ++restart) {
      const Period block = held_out_period(series, structure, options.validation, restart);
      if (restart > 0 && block.begin == blocks[0].begin) break;
      blocks.push_back(block);
    }
    for (std::size_t restart = 0; restart < blocks.size(); ++restart) {
      past.add(walker(networks.subspan(restart, 1)), blocks[restart], kMostOrigins / blocks.size());
    }
  } else {
    past.add(walker(networks), {structure.first_target(), y.size()}, kMostOrigins);
    allowances.least_spread = unseen_spread(series, structure, networks[0]);
  }
  const auto one_step_errors = [&] {
    std::size_t count = 0;
    for (std::size_t at = 0; at < past.errors.size(); at += steps)
      count += !std::isnan(past.errors[at]);
    return count;
  };
  // A handful of errors may be small by luck; the baseline's own are then the safer guide.
  if (one_step_errors() < 5) allowances.least_spread = series.deviation * series.scales[0].scale;
  if (series.baseline.alpha > 0) {
    // The drift was fitted to these very points, which hides its error and adds it to new ones.
    allowances.by_step = 2 / static_cast<double>(y.size());
    allowances.least_growth = series.baseline.alpha * series.baseline.alpha / 2;
  }
  return {past.errors, steps, allowances};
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
