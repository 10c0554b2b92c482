#include <algorithm>
#include <deque>
#include <numeric>
#include <utility>

#include "neural/training.hpp"
#include "waycast/parallel.hpp"

namespace waycast {
namespace {

// All that is removed may together raise the error by this factor.
constexpr double kAllowedRise = 1.01;
constexpr int kMostRounds = 8;

// One restart under the knife. A part is silenced by putting its mean in its place.
class Subject {
 public:
  Subject(const ScaledSeries& series, const NetworkStructure& structure,
          const NetworkOptions& options, std::size_t restart, const TrainedNetwork& network)
      : layers_(sized(layers_of(structure, options), network.hidden)),
        patterns_(series, structure,
                  held_out_period(series, structure, options.validation, restart),
                  options.validation > 0),
        loss_(layers_, series, options),
        weights(padded_weights(network.weights)) {}

  double error(const Weights& tried) {
    check_interrupt();
    return loss_.of(tried, patterns_);
  }

  Weights without_input(std::size_t input) const {
    const PatternColumns columns = patterns_.columns();
    const float* values = columns.inputs + input * columns.stride;
    const float mean = per_row(std::accumulate(values, values + patterns_.rows(), 0.0));
    Weights out = weights;
    for (std::size_t unit = 0; unit < layers_.hidden; ++unit) {
      out[layers_.inputs * layers_.hidden + unit] +=
          mean * std::exchange(out[input * layers_.hidden + unit], 0.0F);
    }
    return out;
  }

  Weights without_unit(std::size_t unit) {
    const BatchSpace& space = loss_.space();
    const float* values = space.hidden + unit * space.stride;
    double total = 0;
    for (std::size_t begin = 0; begin < patterns_.rows(); begin += space.tile) {
      const std::size_t rows = std::min(space.tile, patterns_.rows() - begin);
      loss_.of_rows(weights, patterns_, begin, begin + rows);
      total = std::accumulate(values, values + rows, total);
    }
    Weights out = weights;
    for (std::size_t head = 0; head < layers_.taps * layers_.outputs; ++head) {
      out[weight_rows(layers_) * layers_.hidden + head / layers_.taps] +=
          per_row(total) *
          std::exchange(out[(layers_.inputs + 1 + head) * layers_.hidden + unit], 0.0F);
    }
    return out;
  }

  TrainedNetwork compacted(const std::vector<bool>& inputs, const std::vector<bool>& units) const {
    TrainedNetwork out;
    out.hidden = static_cast<std::size_t>(std::count(units.begin(), units.end(), true));
    const std::size_t matrix = weight_rows(layers_) * layers_.hidden;
    for (std::size_t at = 0; at < weight_count(layers_); ++at) {
      const std::size_t row = at / layers_.hidden;
      if (at >= matrix || (units[at % layers_.hidden] && (row >= inputs.size() || inputs[row]))) {
        out.weights.push_back(weights[at]);
      }
    }
    return out;
  }

 private:
  static Layers sized(Layers layers, std::size_t hidden) {
    layers.hidden = hidden;
    return layers;
  }
  float per_row(double total) const {
    return static_cast<float>(total / static_cast<double>(patterns_.rows()));
  }

  Layers layers_;
  Patterns patterns_;
  Loss loss_;

 public:
  Weights weights;
};

// Removes parts, the least missed first, while the error stays within `limit`. One always stays.
template <class Trial, class Remove>
std::vector<bool> thin_out(std::size_t parts, double limit, const Trial& error_without,
                           const Remove& remove) {
  std::vector<std::pair<double, std::size_t>> ranked;
  for (std::size_t part = 0; part < parts; ++part) {
    const double error = error_without(part);
    if (error <= limit) ranked.emplace_back(error, part);
  }
  std::ranges::sort(ranked);
  std::vector<bool> kept(parts, true);
  for (const auto& [first_error, part] : ranked) {
    if (parts == 1 || !(error_without(part) <= limit)) continue;
    remove(part);
    kept[part] = false;
    --parts;
  }
  return kept;
}

// The restarts share their inputs, so these go only if all of them together can spare them.
std::vector<bool> thin_inputs(std::deque<Subject>& subjects, std::size_t inputs, double limit) {
  const auto error_without = [&](std::size_t input) {
    double total = 0;
    for (Subject& subject : subjects) total += subject.error(subject.without_input(input));
    return total;
  };
  return thin_out(inputs, limit, error_without, [&](std::size_t input) {
    for (Subject& subject : subjects) subject.weights = subject.without_input(input);
  });
}

std::vector<bool> thin_units(Subject& subject, std::size_t units, double limit) {
  return thin_out(
      units, limit, [&](std::size_t unit) { return subject.error(subject.without_unit(unit)); },
      [&](std::size_t unit) { subject.weights = subject.without_unit(unit); });
}

}  // namespace

void prune_networks(const ScaledSeries& series, NetworkStructure& structure,
                    const NetworkOptions& options, std::vector<TrainedNetwork>& networks) {
  std::vector<double> limits(networks.size(), std::numeric_limits<double>::infinity());
  for (int round = 0; round < kMostRounds; ++round) {
    std::deque<Subject> subjects;
    for (std::size_t restart = 0; restart < networks.size(); ++restart) {
      Subject& subject =
          subjects.emplace_back(series, structure, options, restart, networks[restart]);
      limits[restart] = std::min(limits[restart], kAllowedRise * subject.error(subject.weights));
    }
    const auto inputs = thin_inputs(subjects, structure.inputs.size(),
                                    std::accumulate(limits.begin(), limits.end(), 0.0));
    std::vector<NetworkInput> left;
    for (std::size_t input = 0; input < inputs.size(); ++input) {
      if (inputs[input]) left.push_back(structure.inputs[input]);
    }
    structure.inputs = left;
    bool changed = false;
    for (std::size_t restart = 0; restart < networks.size(); ++restart) {
      const auto units = thin_units(subjects[restart], networks[restart].hidden, limits[restart]);
      const TrainedNetwork smaller = subjects[restart].compacted(inputs, units);
      if (smaller.weights.size() == networks[restart].weights.size()) continue;
      networks[restart] = train_network(series, structure, options, restart, &smaller);
      changed = true;
    }
    if (!changed) return;
  }
}

}  // namespace waycast
