#include <algorithm>

#include "pooled/calibration.hpp"
#include "pooled/training.hpp"
#include "waycast/error.hpp"

namespace waycast {
namespace pooled {
namespace {

// The root mean square of each covariate about its series' own mean.
std::vector<double> covariate_scales(std::span<const PooledSeries> table, std::size_t count) {
  std::vector<double> squares(count);
  std::vector<double> rows(count);
  for (const PooledSeries& series : table) {
    for (std::size_t column = 0; column < series.places.size(); ++column) {
      const std::size_t place = series.places[column];
      double mean = 0;
      for (std::size_t t = 0; place < count && t < series.y.size(); ++t) {
        const double gap = series.x.row(t)[column] - mean;
        mean += gap / static_cast<double>(t + 1);
        squares[place] += gap * (series.x.row(t)[column] - mean);
        rows[place] += 1;
      }
    }
  }
  // The network is not shown a covariate that it never saw move.
  for (std::size_t place = 0; place < count; ++place) {
    squares[place] = squares[place] > 0 ? std::sqrt(squares[place] / rows[place]) : HUGE_VAL;
  }
  return squares;
}

Recipe recipe_for(std::span<const PooledSeries> table, const PooledOptions& options) {
  std::size_t longest = 0;
  for (const PooledSeries& series : table) longest = std::max(longest, series.y.size());
  const std::size_t limit = std::max<std::size_t>(longest / 2, 1);
  const std::size_t reach = std::max<std::size_t>(2 * std::min(options.horizon, limit), 12);
  return {options.seasons, std::min(reach, limit), covariate_scales(table, options.covariates)};
}

}  // namespace
}  // namespace pooled

PooledNetworks learn_pooled(std::span<const PooledSeries> table, const PooledOptions& options) {
  using namespace pooled;
  constexpr std::size_t kMostBytes = std::size_t{200} << 20U;
  constexpr double kTrialShare = 0.6;
  require(options.horizon > 0 && options.steps > 0 && options.threads > 0,
          "the horizon, the steps and the threads must be at least 1");
  require(options.seasons.length > 0 && options.seasons.length <= Network::kLongestSeason,
          "the season must be from 1 to 1,048,576 steps long");
  require(options.hidden > 0 && options.hidden <= Network::kMostHidden &&
              options.hidden == padded<float>(options.hidden),
          "the hidden units must be a multiple of 16, up to 512");
  for (const PooledSeries& series : table) require_consistent(series);

  Network network{recipe_for(table, options), options.hidden, {}, {}};
  const std::size_t most = kMostBytes / (network.recipe.width() * sizeof(std::uint16_t));
  const std::size_t wanted = std::min(options.steps, most) * kBatch / 2;
  const Examples examples = draw_examples(table, network.recipe, std::min(wanted, most), options);
  require(!examples.early.empty(), "the series are too short, or never change, to learn from");

  Descent descent(network.shape(), examples, options);
  descent.run(examples.early, kTrialShare, 1);
  network.weights = descent.weights();
  network.widening = calibrate(network, examples);
  auto trial = blank_state(network);

  // The latest time is the most like the future, so the network ends by learning from it too.
  Rows rows = examples.early;
  rows.insert(rows.end(), examples.late.begin(), examples.late.end());
  descent.run(rows, 1 - kTrialShare, 0.7);
  network.weights = descent.weights();
  return {blank_state(std::move(network)), std::move(trial)};
}

}  // namespace waycast
