#include <algorithm>

#include "neural/network_forecaster.hpp"
#include "neural/patterns.hpp"
#include "waycast/archive.hpp"

namespace waycast {
namespace {

constexpr std::size_t kLargest = 1'000'000;

// Saved without the padding, which is this build's own affair.
template <class Action>
void for_each_weight(const Layers& layers, const Action& action) {
  const std::size_t width = padded<double>(layers.hidden);
  for (std::size_t row = 0; row < weight_rows(layers); ++row) {
    for (std::size_t unit = 0; unit < layers.hidden; ++unit) action(row * width + unit);
  }
  for (std::size_t at = 0; at < layers.outputs; ++at) action(weight_rows(layers) * width + at);
}

std::size_t padded_count(const Layers& layers) {
  return weight_rows(layers) * padded<double>(layers.hidden) + layers.outputs;
}

}  // namespace

NetworkParameters::NetworkParameters(const ScaledSeries& series, NetworkStructure shape,
                                     const NetworkOptions& options,
                                     std::span<const TrainedNetwork> networks)
    : structure(std::move(shape)), baseline(series.baseline), scales(series.scales) {
  structure.hidden = 0;
  for (const TrainedNetwork& network : networks) structure.hidden += network.hidden;
  check_structure(structure, scales.size());
  layers = layers_of(structure, options);
  weights.resize(padded_count(layers));
  const std::size_t width = padded<double>(layers.hidden);
  const double share = 1 / static_cast<double>(networks.size());
  std::size_t first_unit = 0;
  for (const TrainedNetwork& network : networks) {
    const float* from = network.weights.data();
    for (std::size_t row = 0; row < weight_rows(layers); ++row) {
      for (std::size_t unit = 0; unit < network.hidden; ++unit) {
        weights[row * width + first_unit + unit] = *from++ * (row > layers.inputs ? share : 1);
      }
    }
    for (double& bias : std::span(weights).last(layers.outputs)) bias += *from++ * share;
    first_unit += network.hidden;
  }
}

NetworkParameters::NetworkParameters(Reader& reader) {
  const auto sources = reader.counts(kLargest);
  const auto lags = reader.counts(kLargest);
  Reader::expect(sources.size() == lags.size());
  for (std::size_t at = 0; at < lags.size(); ++at)
    structure.inputs.push_back({sources[at], lags[at]});
  for (std::size_t* size :
       {&structure.hidden, &structure.hidden_taps, &structure.hidden_spacing, &structure.outputs}) {
    *size = reader.count(kLargest);
  }
  layers = layers_of(structure, {});
  layers.logistic_hidden = reader.count(1) == 1;
  layers.logistic_output = reader.count(1) == 1;
  const auto scaling = reader.numbers();
  Reader::expect(scaling.size() % 3 == 0);
  for (std::size_t at = 0; at < scaling.size(); at += 3) {
    scales.push_back({scaling[at], scaling[at + 1], scaling[at + 2]});
  }
  check_structure(structure, scales.size());
  const auto packed = reader.numbers(structure.weight_count());
  weights.resize(padded_count(layers));
  auto next = packed.begin();
  for_each_weight(layers, [&](std::size_t at) { weights[at] = *next++; });
  baseline.alpha = reader.number();
  baseline.drift = reader.number();
  baseline.factors = reader.count(1) == 1;
  baseline.seasonal = reader.numbers();
  Reader::expect(!baseline.seasonal.empty());
  errors = ErrorDistribution(reader);
}

void NetworkParameters::save(Writer& writer) const {
  std::vector<std::size_t> sources;
  std::vector<std::size_t> lags;
  for (const auto& [source, lag] : structure.inputs) {
    sources.push_back(source);
    lags.push_back(lag);
  }
  writer.counts(sources);
  writer.counts(lags);
  for (const std::size_t size : {layers.hidden, layers.taps, layers.spacing, layers.outputs}) {
    writer.count(size);
  }
  writer.count(layers.logistic_hidden ? 1 : 0);
  writer.count(layers.logistic_output ? 1 : 0);
  std::vector<double> scaling;
  for (const auto& [level, centre, scale] : scales)
    scaling.insert(scaling.end(), {level, centre, scale});
  writer.numbers(scaling);
  std::vector<double> packed;
  for_each_weight(layers, [&](std::size_t at) { packed.push_back(weights[at]); });
  writer.numbers(packed);
  writer.number(baseline.alpha);
  writer.number(baseline.drift);
  writer.count(baseline.factors ? 1 : 0);
  writer.numbers(baseline.seasonal);
  errors.save(writer);
}

}  // namespace waycast
