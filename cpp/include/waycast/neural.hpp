#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <vector>

#include "waycast/forecaster.hpp"

namespace waycast {

/// One input of a network: source 0 is the series, and source c the c-th covariate.
struct NetworkInput {
  std::size_t source = 0;
  std::size_t lag = 1;
};

/// One hidden layer, read by the outputs through a delay line. With one tap it is a perceptron.
struct NetworkStructure {
  std::vector<NetworkInput> inputs;
  std::size_t hidden = 1;
  std::size_t hidden_taps = 1;
  std::size_t hidden_spacing = 1;
  /// One for each horizon. Several outputs and several hidden taps exclude each other.
  std::size_t outputs = 1;
  /// Training targets start no earlier than this.
  std::size_t earliest_target = 0;

  /// How many steps back the network sees.
  std::size_t window() const;
  std::size_t first_target() const { return std::max(window(), earliest_target); }
  /// The weights form a matrix with a column for each hidden unit, followed by the outputs' biases.
  /// It has a row for each input, a row of biases, and a row for each output or hidden tap.
  std::size_t weight_count() const;
};

enum class TrainerKind : std::uint8_t { backprop, minibatch, quickprop, levenberg_marquardt };

struct NetworkOptions {
  std::size_t season_length = 1;
  /// Whether to take out a moving level; unset, the data decide. Unless false, a significant
  /// season is taken out too.
  std::optional<bool> detrend;
  bool logistic = false;
  /// By minimum and maximum, not by standard deviation. It gives a logistic net a logistic output.
  bool range_scaling = false;

  TrainerKind trainer = TrainerKind::minibatch;
  double learning_rate = 0.01;
  double momentum = 0.9;
  std::size_t batch_size = 256;
  /// The penalty on the squared weights, beside the summed squared error.
  double weight_decay = 0;
  /// Errors beyond this many standard deviations of the target count linearly (Huber's loss).
  double loss_threshold = std::numeric_limits<double>::infinity();

  std::size_t max_epochs = 1000;
  /// Stop at this summed squared error, in scaled units.
  double tolerance = 0;
  /// The share of the patterns to hold out, or from 1 upward their number.
  double validation = 0.2;
  std::size_t patience = 50;

  /// Each restart holds out another block, counting back from the end.
  std::size_t restarts = 1;
  bool prune = false;
  std::uint64_t seed = 0;
};

enum class TrainingOutcome : std::uint8_t {
  converged,
  validated,
  oscillating,
  unfinished,
  diverged
};

struct TrainedNetwork {
  std::size_t hidden = 0;
  std::vector<float> weights;
  TrainingOutcome outcome = TrainingOutcome::unfinished;
  /// The epoch whose weights were kept; 0 for the starting weights.
  std::size_t kept_epoch = 0;
  /// The mean loss of each epoch, in scaled units.
  std::vector<double> training_errors, validation_errors;
  /// The mean held-out loss of the kept weights.
  double validation_error = kMissing;
};

struct NetworkFit {
  std::unique_ptr<Forecaster> state;
  std::vector<double> fitted;
  /// Those that pruning left.
  std::vector<NetworkInput> inputs;
  std::vector<TrainedNetwork> restarts;
  /// The network sees `(remainder - centre) / scale`.
  double centre = 0, scale = 1;
  /// The baseline's first level, its smoothing weight (0 if the level is fixed) and its drift.
  double level = 0, alpha = 0, drift = 0;
  bool seasonal = false;
};

/// What is left for a network to learn once the baseline is taken out; NaN where `y` is.
std::vector<double> network_remainder(Series y, const NetworkOptions& options);

/// Trains the restarts and averages them. Given `start`, each goes on from those weights.
NetworkFit fit_network(Series y, MatrixView x, const NetworkStructure& structure,
                       const NetworkOptions& options, std::vector<TrainedNetwork> start = {});

struct NetworkGradient {
  double loss = 0;
  std::vector<double> gradient;
};

/// Half the summed loss over all patterns, and its gradient as the trainers compute it.
NetworkGradient network_gradient(Series y, MatrixView x, const NetworkStructure& structure,
                                 const NetworkOptions& options, Series weights);

}  // namespace waycast
