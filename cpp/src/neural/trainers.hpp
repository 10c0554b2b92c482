#pragma once

#include <memory>

#include "neural/loss.hpp"
#include "waycast/neural.hpp"

namespace waycast {

/// What a trainer works on. All of it outlives the trainer.
struct TrainingTask {
  Loss& loss;
  const Patterns& patterns;
  const NetworkOptions& options;
  Random& random;
  /// Only the trainer changes them.
  Weights& weights;
};

class Trainer {
 public:
  virtual ~Trainer() = default;
  /// Goes through the patterns once, and returns the summed loss.
  virtual double epoch() = 0;
  /// Whether it has found that no step lowers the loss.
  virtual bool at_minimum() const { return false; }
};

std::unique_ptr<Trainer> make_trainer(const TrainingTask& task);
std::unique_ptr<Trainer> make_levenberg_marquardt(const TrainingTask& task);

/// The loss with the penalty that `decay` puts on the weights.
double penalized(double loss, const Weights& weights, const Weights& decay);

}  // namespace waycast
