#include <algorithm>

#include "pooled/calibration.hpp"
#include "pooled/dense_kernels.hpp"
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

void require_hidden(std::size_t hidden) {
  require(hidden > 0 && hidden <= Network::kMostHidden && hidden == padded<float>(hidden),
          "the hidden units must be a multiple of 16, up to 512");
}

Recipe checked_recipe(std::span<const PooledSeries> table, const PooledOptions& options) {
  require(options.horizon > 0 && options.steps > 0 && options.threads > 0,
          "the horizon, the steps and the threads must be at least 1");
  require(options.seasons.length > 0 && options.seasons.length <= Network::kLongestSeason,
          "the season must be from 1 to 1,048,576 steps long");
  require_hidden(options.hidden);
  std::size_t longest = 0;
  for (const PooledSeries& series : table) {
    require_consistent(series);
    longest = std::max(longest, series.y.size());
  }
  const std::size_t limit = std::max<std::size_t>(longest / 2, 1);
  const std::size_t reach = std::max<std::size_t>(2 * std::min(options.horizon, limit), 12);
  return {options.seasons, std::min(reach, limit), covariate_scales(table, options.covariates)};
}

// Enough for each to be used about twice, within a bound on their memory.
Examples examples_for(std::span<const PooledSeries> table, const Recipe& recipe,
                      const PooledOptions& options) {
  constexpr std::size_t kMostBytes = std::size_t{200} << 20U;
  const std::size_t most = kMostBytes / (recipe.width() * sizeof(std::uint16_t));
  const std::size_t count = std::min(std::min(options.steps, most) * kBatch / 2, most);
  Examples examples = draw_examples(table, recipe, count, options);
  require(!examples.early.empty(), "the series are too short, or change too late, to learn from");
  return examples;
}

Rows all_rows(const Examples& examples) {
  Rows rows = examples.early;
  rows.insert(rows.end(), examples.late.begin(), examples.late.end());
  return rows;
}

}  // namespace
}  // namespace pooled

PooledNetworks learn_pooled(std::span<const PooledSeries> table, const PooledOptions& options) {
  using namespace pooled;
  constexpr double kTrialShare = 0.6;
  Network network{checked_recipe(table, options), options.hidden, {}, {}};
  const Examples examples = examples_for(table, network.recipe, options);
  Descent descent(network.shape(), examples, options);
  descent.run(examples.early, kTrialShare, 1);
  network.weights = descent.weights();
  network.widening = calibrate(network, examples);
  auto trial = blank_state(network);
  // The latest time is the most like the future, so the network ends by learning from it too.
  descent.run(all_rows(examples), 1 - kTrialShare, 0.7);
  network.weights = descent.weights();
  return {blank_state(std::move(network)), std::move(trial)};
}

PooledExamples pooled_examples(std::span<const PooledSeries> table, const PooledOptions& options) {
  using namespace pooled;
  const Examples examples = examples_for(table, checked_recipe(table, options), options);
  const Rows rows = all_rows(examples);
  Weights values(rows.size() * examples.width);
  examples.gather(rows, values.data());
  PooledExamples out{examples.width, {values.begin(), values.end()}, {}};
  for (const std::uint32_t row : rows) out.targets.push_back(examples.targets[row].value);
  return out;
}

double pooled_loss(std::size_t hidden, std::span<const double> weights, MatrixView examples,
                   Series targets, std::vector<double>& gradient) {
  using namespace pooled;
  require_hidden(hidden);
  const Shape shape{examples.columns - kCandidates, hidden};
  require(examples.columns >= 2 * kCandidates && examples.rows == targets.size() &&
              weights.size() == weight_count(shape),
          "the weights, the examples and the targets do not agree in size");
  const auto narrowed = [](std::span<const double> values) {
    require(std::ranges::all_of(values, [](double value) { return std::abs(value) <= 1e9; }),
            "a weight, an example or a target is too large or not a number");
    return Weights(values.begin(), values.end());
  };
  std::vector<Target> wanted;
  for (const float target : narrowed(targets)) wanted.push_back({target, 0});
  Weights space(gradient_space(shape, examples.rows));
  Weights slopes(weights.size());
  const float loss = WAYCAST_KERNEL(pooled_gradient)(
      shape, narrowed(weights).data(),
      narrowed({examples.data, examples.rows * examples.columns}).data(), wanted.data(),
      examples.rows, space.data(), slopes.data());
  gradient.assign(slopes.begin(), slopes.end());
  return loss;
}

}  // namespace waycast
