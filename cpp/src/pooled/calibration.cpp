#include "pooled/calibration.hpp"

#include <algorithm>

#include "pooled/dense_kernels.hpp"
#include "waycast/parallel.hpp"

namespace waycast::pooled {
namespace {

constexpr std::size_t kMostRows = 30000;

using Quantiles = std::array<float, kKnots>;

std::vector<Quantiles> forecasts(const Network& network, const Examples& examples,
                                 const Rows& rows) {
  constexpr std::size_t kBlock = 48;
  Weights batch(kBlock * examples.width);
  Weights space(kBlock * (2 * network.hidden + kOutputs));
  std::vector<Quantiles> out(rows.size());
  for (std::size_t first = 0; first < rows.size(); first += kBlock) {
    check_interrupt();
    const std::size_t count = std::min(kBlock, rows.size() - first);
    examples.gather({&rows[first], count}, batch.data());
    WAYCAST_KERNEL(pooled_forward)
    (network.shape(), network.weights.data(), batch.data(), count, space.data(),
     reinterpret_cast<float*>(&out[first]));
  }
  return out;
}

// The factor that a share `tail` of the ratios exceed, drawn towards `prior` if those are few.
float factor(std::vector<float>& ratios, double tail, float prior) {
  if (ratios.empty()) return prior;
  const double beyond = tail * static_cast<double>(ratios.size());
  const auto at = ratios.end() - 1 - static_cast<std::ptrdiff_t>(beyond);
  std::ranges::nth_element(ratios, at);
  const float found = std::clamp(*at, 0.5F, 3.0F);
  return prior + (found - prior) * static_cast<float>(beyond / (beyond + 20));
}

// The slope of log width on log step, over the later steps.
float growth(const std::vector<Quantiles>& quantiles, const Examples& examples, const Rows& rows,
             std::size_t reach) {
  double n = 0, x = 0, y = 0, xx = 0, xy = 0;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    const std::size_t steps = examples.steps[rows[k]];
    if (4 * steps < reach) continue;
    const double step = std::log(static_cast<double>(steps));
    const double width = std::log(std::max(
        quantiles[k][kKnots - 2] - std::max(quantiles[k][1], examples.targets[rows[k]].floor),
        0.01F));
    n += 1;
    x += step;
    y += width;
    xx += step * step;
    xy += step * width;
  }
  // With little to go by, it is a random walk's.
  constexpr double kPrior = 5;
  if (n == 0) return 0.5F;
  const double slope = (xy - x * y / n + 0.5 * kPrior) / (xx - x * x / n + kPrior);
  return static_cast<float>(std::clamp(slope, 0.05, 0.75));
}

}  // namespace

Widening calibrate(const Network& network, const Examples& examples) {
  Rows rows(std::min(examples.late.size(), kMostRows));
  for (std::size_t k = 0; k < rows.size(); ++k) {
    rows[k] = examples.late[k * examples.late.size() / rows.size()];
  }
  const std::vector<Quantiles> quantiles = forecasts(network, examples, rows);
  Widening out{};
  out.growth = growth(quantiles, examples, rows, network.recipe.reach);
  for (std::size_t pair = 0; pair < kSide; ++pair) {
    // The two ends share a factor: a rise in every series at once says little of the next one.
    std::vector<float> all;
    std::array<std::vector<float>, Widening::kGroups> groups;
    for (std::size_t k = 0; k < rows.size(); ++k) {
      const Target& target = examples.targets[rows[k]];
      const float median = std::max(quantiles[k][kSide], target.floor);
      for (const float end : {quantiles[k][kSide - 1 - pair], quantiles[k][kSide + 1 + pair]}) {
        // An end below the floor is never passed, and one at the median has no ratio.
        if (!(end > target.floor) || !(std::abs(end - median) > 0)) continue;
        all.push_back((target.value - median) / (end - median));
        groups[Widening::group(examples.steps[rows[k]])].push_back(all.back());
      }
    }
    const double tail = kProbabilities[kSide - 1 - pair];
    const float overall = factor(all, tail, 1);
    for (std::size_t group = 0; group < groups.size(); ++group) {
      out.factors[group][pair] = factor(groups[group], tail, overall);
    }
  }
  return out;
}

}  // namespace waycast::pooled
