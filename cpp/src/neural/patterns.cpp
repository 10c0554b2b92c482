#include "neural/patterns.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <string>

#include "waycast/error.hpp"
#include "waycast/parallel.hpp"
#include "waycast/random.hpp"

namespace waycast {
namespace {

constexpr std::size_t kLargestSize = 1'000'000;
constexpr std::size_t kMostWeights = 2'000'000;
constexpr std::size_t kFewestPatterns = 5;
constexpr std::size_t kMostCells = std::size_t{1} << 30U;

}  // namespace

std::size_t NetworkStructure::window() const {
  std::size_t longest = 0;
  for (const NetworkInput& input : inputs) longest = std::max(longest, input.lag);
  return longest + (hidden_taps - 1) * hidden_spacing;
}

std::size_t NetworkStructure::weight_count() const {
  return waycast::weight_count(layers_of(*this, {}));
}

void check_structure(const NetworkStructure& structure, std::size_t sources) {
  for (const std::size_t size : {structure.inputs.size(), structure.hidden, structure.hidden_taps,
                                 structure.hidden_spacing, structure.outputs}) {
    require(size >= 1 && size <= kLargestSize, "a network's sizes must lie from 1 to a million");
  }
  for (const auto& [source, lag] : structure.inputs) {
    require(source < sources && lag <= kLargestSize && (source > 0 || lag > 0),
            "an input must be a past value of the series, or a value of a covariate");
  }
  require(structure.outputs == 1 || structure.hidden_taps == 1,
          "a network with a hidden delay line has one output");
  require(structure.weight_count() <= kMostWeights && structure.window() <= 2 * kLargestSize,
          "the network is too large; use fewer inputs, hidden units, taps or restarts");
}

Layers layers_of(const NetworkStructure& structure, const NetworkOptions& options) {
  return {structure.inputs.size(),
          structure.hidden,
          structure.hidden_taps,
          structure.hidden_spacing,
          structure.outputs,
          options.logistic,
          options.logistic && options.range_scaling};
}

std::size_t weight_rows(const Layers& layers) {
  return layers.inputs + 1 + layers.taps * layers.outputs;
}

std::size_t weight_count(const Layers& layers) {
  return weight_rows(layers) * layers.hidden + layers.outputs;
}

std::size_t lead_rows(const Layers& layers) {
  return padded<float>((layers.taps - 1) * layers.spacing);
}

Period held_out_period(const ScaledSeries& series, const NetworkStructure& structure,
                       double validation, std::size_t restart) {
  std::vector<std::size_t> times;
  for (std::size_t t = structure.first_target(); t < series.targets.size(); ++t) {
    if (!std::isnan(series.targets[t])) times.push_back(t);
  }
  const double wanted =
      validation < 1 ? validation * static_cast<double>(times.size()) : validation;
  const auto held = static_cast<std::size_t>(validation > 0 ? std::clamp(wanted, 1.0, 1e15) : 0);
  const std::size_t needed = held + kFewestPatterns + structure.outputs - 1;
  if (times.size() < needed) {
    throw Error("the series is too short for this network: it needs at least " +
                std::to_string(needed) + " observations after the first " +
                std::to_string(structure.first_target()) + " steps, and has " +
                std::to_string(times.size()) + "; use fewer lags, or a simpler model");
  }
  if (held == 0) return {};
  const std::size_t end = times.size() - restart % (times.size() / held) * held;
  return {times[end - held], times[end - 1] + 1};
}

Patterns::Patterns(const ScaledSeries& series, const NetworkStructure& structure, Period period,
                   bool inside, Random* shuffler)
    : inputs_(structure.inputs.size()), lead_(lead_rows(layers_of(structure, {}))) {
  const auto counts = [&](std::size_t t) {
    return t < series.targets.size() && period.holds(t) == inside && !std::isnan(series.targets[t]);
  };
  std::vector<std::size_t> times;
  for (std::size_t t = structure.first_target(); t < series.targets.size(); ++t) {
    std::size_t output = 0;
    while (output < structure.outputs && !counts(t + output)) ++output;
    if (output < structure.outputs) times.push_back(t);
  }
  if (lead_ > 0 && !times.empty()) {
    times.resize(times.back() + 1 - times.front());
    std::iota(times.begin(), times.end(), times.front());
  } else if (shuffler != nullptr) {
    for (std::size_t left = times.size(); left > 1; --left) {
      std::swap(times[left - 1], times[shuffler->below(left)]);
    }
  }
  rows_ = times.size();
  // An odd number of cache lines keeps the columns from crowding into the same cache sets.
  constexpr std::size_t kLine = padded<float>(1);
  stride_ = ((lead_ + padded<float>(rows_)) / kLine + 1) * kLine | kLine;
  require(inputs_ + structure.outputs <= kMostCells / stride_,
          "the training patterns would take over 4 GB; use fewer lags or less data");
  cells_.resize((inputs_ + structure.outputs) * stride_);
  if (times.empty()) return;

  float* column = cells_.data() + lead_;
  const std::size_t reach = (structure.hidden_taps - 1) * structure.hidden_spacing;
  for (const auto& [source, lag] : structure.inputs) {
    if (rows_ > 10'000) check_interrupt();
    const float* values = series.sources[source].data();
    std::copy_n(values + (times[0] - lag - reach), reach, column - reach);
    for (std::size_t row = 0; row < rows_; ++row) column[row] = values[times[row] - lag];
    column += stride_;
  }
  for (std::size_t output = 0; output < structure.outputs; ++output, column += stride_) {
    for (std::size_t row = 0; row < rows_; ++row) {
      const bool counted = counts(times[row] + output);
      column[row] = counted ? series.targets[times[row] + output] : static_cast<float>(kMissing);
      count_ += counted ? 1 : 0;
    }
  }
}

}  // namespace waycast
