#include "neural/training.hpp"

#include <algorithm>
#include <cmath>

#include "neural/trainers.hpp"
#include "waycast/error.hpp"
#include "waycast/parallel.hpp"
#include "waycast/random.hpp"

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

namespace waycast {
namespace {

constexpr std::size_t kMostEpochs = 10'000'000;
constexpr std::size_t kMostRestarts = 1000;
// A smaller gain in the validation error does not renew the patience.
constexpr double kWorthwhile = 1e-3;
// Training has diverged when its error is this many times the starting one: at any epoch, and
// at the last.
constexpr double kExploded = 1e6;
constexpr double kEndedWorse = 4;

// Unused weights decay into subnormal numbers, on which x86 is a hundred times slower.
class SubnormalsFlushed {
#ifdef __x86_64__
 public:
  SubnormalsFlushed() { _mm_setcsr(before_ | _MM_FLUSH_ZERO_ON); }
  ~SubnormalsFlushed() { _mm_setcsr(before_); }

 private:
  unsigned before_ = _mm_getcsr();
#endif
};

// Uniform within 0.5. A validated network starts with silent outputs instead, as the baseline
// itself, so that it keeps only what the held-out block confirms.
Weights first_weights(const Loss& loss, const ScaledSeries& series, bool validated,
                      Random& random) {
  const Layers& layers = loss.layers();
  const std::size_t count = weight_count(layers);
  Weights weights = loss.zeros();
  const std::size_t drawn = validated ? (layers.inputs + 1) * layers.hidden : count;
  const double width =
      validated ? std::min(1.0, std::sqrt(6 / static_cast<double>(layers.inputs))) : 1;
  for (std::size_t at = 0; at < drawn; ++at) {
    weights[at] = static_cast<float>(width * (random.uniform() - 0.5));
  }
  if (validated) {
    double bias = series.neutral();
    if (layers.logistic_output) bias = -std::log(1 / std::clamp(bias, 0.1, 0.9) - 1);
    std::fill_n(weights.data() + count - layers.outputs, layers.outputs, static_cast<float>(bias));
  }
  return weights;
}

// Whether the error has spent the last half of the run climbing about as much as falling.
bool oscillates(const std::vector<double>& errors) {
  double rises = 0;
  double falls = 0;
  for (std::size_t epoch = errors.size() / 2 + 1; epoch < errors.size(); ++epoch) {
    const double change = errors[epoch] - errors[epoch - 1];
    (change > 0 ? rises : falls) += std::abs(change);
  }
  return rises > falls / 2 && rises > 0.01 * errors.back();
}

// Keeps the weights with the least held-out error, and tells when it has stopped falling.
class Validator {
 public:
  Validator(Loss& loss, const Patterns& patterns, const Weights& weights, TrainedNetwork& network)
      : loss_(loss), patterns_(patterns), network_(network), kept_(weights) {
    network.validation_error = mark_ = loss.of(weights, patterns) / patterns.count();
  }

  /// Returns the number of epochs since the last worthwhile gain.
  std::size_t review(const Weights& weights) {
    const double error = loss_.of(weights, patterns_) / patterns_.count();
    network_.validation_errors.push_back(error);
    if (error < network_.validation_error) {
      network_.validation_error = error;
      network_.kept_epoch = network_.validation_errors.size();
      kept_ = weights;
    }
    if (!(error < mark_ * (1 - kWorthwhile))) return ++idle_;
    mark_ = error;
    return idle_ = 0;
  }

  const Weights& kept() const { return kept_; }

 private:
  Loss& loss_;
  const Patterns& patterns_;
  TrainedNetwork& network_;
  Weights kept_;
  double mark_;
  std::size_t idle_ = 0;
};

TrainingOutcome run_epochs(const TrainingTask& task, double deviation, Validator* validator,
                           std::vector<double>& errors) {
  const double count = task.patterns.count();
  const double first = std::max(task.loss.of(task.weights, task.patterns),
                                count * deviation * deviation / task.loss.gain());
  const auto trainer = make_trainer(task);
  auto outcome = TrainingOutcome::unfinished;
  double loss = first;
  while (outcome == TrainingOutcome::unfinished && errors.size() < task.options.max_epochs) {
    if (errors.size() % 16 == 0 || count * static_cast<double>(task.weights.size()) > 1e5) {
      check_interrupt();
    }
    loss = trainer->epoch();
    errors.push_back(loss / count);
    if (!(loss < kExploded * first)) return TrainingOutcome::diverged;
    if (validator != nullptr && validator->review(task.weights) >= task.options.patience) {
      outcome = TrainingOutcome::validated;
    }
    if (loss <= task.options.tolerance || trainer->at_minimum()) {
      outcome = TrainingOutcome::converged;
    }
  }
  const bool finite = std::ranges::all_of(task.weights, [](float w) { return std::isfinite(w); });
  if (!finite || !(task.loss.of(task.weights, task.patterns) < kEndedWorse * first)) {
    return TrainingOutcome::diverged;
  }
  const bool restless = outcome == TrainingOutcome::unfinished && oscillates(errors);
  return restless ? TrainingOutcome::oscillating : outcome;
}

}  // namespace

void check_options(const NetworkOptions& options) {
  const auto within = [](double value, double most) { return value >= 0 && value <= most; };
  require(options.season_length >= 1 && options.batch_size >= 1 && options.patience >= 1 &&
              options.max_epochs >= 1 && options.max_epochs <= kMostEpochs &&
              options.restarts >= 1 && options.restarts <= kMostRestarts &&
              within(options.learning_rate, 1e30) && within(options.momentum, 1) &&
              within(options.weight_decay, 1e30) && within(options.validation, 1e15) &&
              options.loss_threshold > 1e-6 && options.tolerance >= 0,
          "a training option is out of its range");
}

Weights padded_weights(const std::vector<float>& weights) {
  Weights out(padded<float>(weights.size()));
  std::ranges::copy(weights, out.begin());
  return out;
}

TrainedNetwork train_network(const ScaledSeries& series, NetworkStructure structure,
                             const NetworkOptions& options, std::size_t restart,
                             const TrainedNetwork* start) {
  [[maybe_unused]] const SubnormalsFlushed flushed;
  if (start != nullptr) structure.hidden = start->hidden;
  check_structure(structure, series.sources.size());
  require(start == nullptr || start->weights.size() == structure.weight_count(),
          "the starting weights do not fit the network");
  const Period held = held_out_period(series, structure, options.validation, restart);
  const bool validated = options.validation > 0;
  Random random(options.seed, restart);
  Loss loss(layers_of(structure, options), series, options);
  Weights weights = start != nullptr ? padded_weights(start->weights)
                                     : first_weights(loss, series, validated, random);
  const bool shuffled = options.trainer == TrainerKind::minibatch;
  const Patterns training(series, structure, held, false, shuffled ? &random : nullptr);

  TrainedNetwork network;
  network.hidden = structure.hidden;
  const TrainingTask task{loss, training, options, random, weights};
  if (validated) {
    const Patterns validation(series, structure, held, true);
    Validator validator(loss, validation, weights, network);
    network.outcome = run_epochs(task, series.deviation, &validator, network.training_errors);
    weights = validator.kept();
  } else {
    network.outcome = run_epochs(task, series.deviation, nullptr, network.training_errors);
    network.kept_epoch = network.training_errors.size();
  }
  network.weights.assign(weights.data(), weights.data() + structure.weight_count());
  return network;
}

}  // namespace waycast
