#include <algorithm>
#include <numeric>
#include <utility>

#include "neural/training.hpp"
#include "waycast/parallel.hpp"

namespace waycast {
namespace {

// All that is removed may together raise the error by this factor.
constexpr double kAllowedRise = 1.01;

// One restart with the patterns that judge it: those held out, or else all.
class Subject {
 public:
  Subject(const ScaledSeries& series, const NetworkStructure& structure,
          const NetworkOptions& options, std::size_t restart, const TrainedNetwork& network)
      : network_(network),
        layers_(layers_of(structure, options)),
        patterns_(series, structure,
                  held_out_period(series, structure, options.validation, restart),
                  options.validation > 0),
        loss_(layers_, series, options) {}

  double error() { return loss_.of(padded_weights(network_.weights), patterns_); }

  // In both, the part's mean takes its place, as a change of bias.
  TrainedNetwork without_input(std::size_t input) const {
    const PatternColumns columns = patterns_.columns();
    const float* values = columns.inputs + input * columns.stride;
    const float mean = per_row(std::accumulate(values, values + patterns_.rows(), 0.0));
    TrainedNetwork out = network_;
    const auto units = static_cast<std::ptrdiff_t>(layers_.hidden);
    const auto row = out.weights.begin() + static_cast<std::ptrdiff_t>(input) * units;
    float* biases = out.weights.data() + layers_.inputs * layers_.hidden;
    for (std::ptrdiff_t unit = 0; unit < units; ++unit) biases[unit] += mean * row[unit];
    out.weights.erase(row, row + units);
    return out;
  }

  TrainedNetwork without_unit(std::size_t unit) {
    const float mean = mean_activity(unit);
    const std::size_t matrix = weight_rows(layers_) * layers_.hidden;
    std::vector<float> weights = network_.weights;
    for (std::size_t head = 0; head < layers_.taps * layers_.outputs; ++head) {
      weights[matrix + head / layers_.taps] +=
          mean * weights[(layers_.inputs + 1 + head) * layers_.hidden + unit];
    }
    TrainedNetwork out = network_;
    --out.hidden;
    out.weights.clear();
    for (std::size_t at = 0; at < weights.size(); ++at) {
      if (at >= matrix || at % layers_.hidden != unit) out.weights.push_back(weights[at]);
    }
    return out;
  }

 private:
  float mean_activity(std::size_t unit) {
    const Weights weights = padded_weights(network_.weights);
    const BatchSpace& space = loss_.space();
    const float* values = space.hidden + unit * space.stride;
    double total = 0;
    for (std::size_t begin = 0; begin < patterns_.rows(); begin += space.tile) {
      const std::size_t rows = std::min(space.tile, patterns_.rows() - begin);
      loss_.of_rows(weights, patterns_, begin, begin + rows);
      total = std::accumulate(values, values + rows, total);
    }
    return per_row(total);
  }
  float per_row(double total) const {
    return static_cast<float>(total / static_cast<double>(patterns_.rows()));
  }

  const TrainedNetwork& network_;
  Layers layers_;
  Patterns patterns_;
  Loss loss_;
};

// Restarts that are pruned together, since they share their inputs; or one, for its own units.
struct Group {
  const ScaledSeries* series;
  const NetworkOptions* options;
  NetworkStructure structure;
  std::vector<TrainedNetwork> networks;
  std::size_t first_restart = 0;

  Subject subject(std::size_t index) const {
    check_interrupt();
    NetworkStructure own = structure;
    own.hidden = networks[index].hidden;
    return {*series, own, *options, first_restart + index, networks[index]};
  }

  double error() const {
    double total = 0;
    for (std::size_t index = 0; index < networks.size(); ++index) total += subject(index).error();
    return total;
  }

  Group without_input(std::size_t input) const {
    Group out{series, options, structure, {}, first_restart};
    out.structure.inputs.erase(out.structure.inputs.begin() + static_cast<std::ptrdiff_t>(input));
    for (std::size_t index = 0; index < networks.size(); ++index) {
      out.networks.push_back(subject(index).without_input(input));
    }
    return out;
  }

  Group without_unit(std::size_t unit) const {
    return {series, options, structure, {subject(0).without_unit(unit)}, first_restart};
  }

  // False if any diverged.
  bool retrain() {
    for (std::size_t index = 0; index < networks.size(); ++index) {
      networks[index] =
          train_network(*series, structure, *options, first_restart + index, &networks[index]);
      if (networks[index].outcome == TrainingOutcome::diverged) return false;
    }
    return true;
  }
};

using Removal = Group (Group::*)(std::size_t) const;

// The least missed comes last.
std::vector<std::size_t> rank_parts(const Group& group, std::size_t parts, Removal without) {
  std::vector<double> errors(parts);
  for (std::size_t part = 0; part < parts; ++part) errors[part] = (group.*without)(part).error();
  std::vector<std::size_t> order(parts);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](std::size_t part) { return errors[part]; });
  return order;
}

// Removes the least missed part until retraining can no longer make up for it. One always stays.
void thin_out(Group& group, std::size_t parts, Removal without) {
  if (parts == 1) return;
  double limit = kAllowedRise * group.error();
  auto order = rank_parts(group, parts, without);
  while (order.size() > 1) {
    const std::size_t removed = order.back();
    Group smaller = (group.*without)(removed);
    const bool missed = !(smaller.error() <= limit);
    if (missed && !(smaller.retrain() && smaller.error() <= limit)) return;
    group = std::move(smaller);
    limit = std::min(limit, kAllowedRise * group.error());
    order.pop_back();
    for (std::size_t& part : order) part -= part > removed ? 1 : 0;
    if (missed && order.size() > 1) order = rank_parts(group, order.size(), without);
  }
}

}  // namespace

void prune_networks(const ScaledSeries& series, NetworkStructure& structure,
                    const NetworkOptions& options, std::vector<TrainedNetwork>& networks) {
  Group all{&series, &options, structure, networks};
  // Shorter lags must not bring in more patterns, or the errors could not be compared.
  all.structure.earliest_target = structure.first_target();
  thin_out(all, structure.inputs.size(), &Group::without_input);
  structure = all.structure;
  for (std::size_t restart = 0; restart < networks.size(); ++restart) {
    Group one{&series, &options, structure, {all.networks[restart]}, restart};
    thin_out(one, one.networks[0].hidden, &Group::without_unit);
    networks[restart] = one.networks[0];
  }
}

}  // namespace waycast
