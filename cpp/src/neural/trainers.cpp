#include "neural/trainers.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "neural/pattern_kernels.hpp"
#include "waycast/parallel.hpp"
#include "waycast/random.hpp"

namespace waycast {
namespace {

// The delta rule with momentum, after every pattern, in time order.
class Backprop final : public Trainer {
 public:
  explicit Backprop(const TrainingTask& task)
      : task_(task),
        layers_(task.loss.layers()),
        width_(padded<float>(layers_.hidden)),
        weights_(weight_rows(layers_) * width_ + layers_.outputs),
        changes_(weights_.size()),
        hidden_(layers_.taps * width_),
        blame_(hidden_.size()),
        errors_(layers_.outputs),
        present_(width_) {
    std::fill_n(present_.begin(), layers_.hidden, 1.0F);
    copy(task.weights.data(), layers_.hidden, weights_.data(), width_);
    const NetworkOptions& options = task.options;
    const double decay = options.weight_decay / static_cast<double>(task.patterns.rows());
    rule_ = {static_cast<float>(options.learning_rate * task.loss.gain()),
             static_cast<float>(options.momentum),
             static_cast<float>(options.learning_rate * decay), task.loss.threshold()};
  }

  double epoch() override {
    static const auto run = WAYCAST_KERNEL(delta_rule_epoch);
    const double loss = run(layers_, task_.patterns.columns(), task_.patterns.rows(), rule_,
                            {weights_.data(), changes_.data(), hidden_.data(), blame_.data(),
                             errors_.data(), present_.data(), width_});
    copy(weights_.data(), width_, task_.weights.data(), layers_.hidden);
    return loss;
  }

 private:
  void copy(const float* from, std::size_t from_width, float* to, std::size_t to_width) const {
    for (std::size_t left = weight_rows(layers_); left > 0; --left) {
      std::copy_n(from, layers_.hidden, to);
      from += from_width;
      to += to_width;
    }
    std::copy_n(from, layers_.outputs, to);
  }

  TrainingTask task_;
  Layers layers_;
  std::size_t width_;
  Weights weights_, changes_, hidden_, blame_, errors_, present_;
  DeltaRule rule_{};
};

// Adam, on fixed batches that come in a new order each epoch.
class MiniBatch final : public Trainer {
 public:
  explicit MiniBatch(const TrainingTask& task)
      : task_(task),
        size_(std::min(task.options.batch_size, task.patterns.rows())),
        order_((task.patterns.rows() + size_ - 1) / size_),
        gradient_(task.loss.zeros()),
        mean_(gradient_),
        square_(gradient_),
        decay_(task.loss.decay(task.options.weight_decay / task.patterns.count())) {
    std::iota(order_.begin(), order_.end(), 0);
  }

  double epoch() override {
    static const auto update = WAYCAST_KERNEL(adam_update);
    constexpr double kMemory = 0.999;
    const NetworkOptions& options = task_.options;
    const double scale =
        task_.loss.gain() * static_cast<double>(order_.size()) / task_.patterns.count();
    double loss = 0;
    for (std::size_t left = order_.size(); left > 0; --left) {
      if (left % 64 == 0) check_interrupt();
      std::swap(order_[left - 1], order_[task_.random.below(left)]);
      const std::size_t begin = order_[left - 1] * size_;
      const std::size_t end = std::min(begin + size_, task_.patterns.rows());
      loss += task_.loss.of_rows(task_.weights, task_.patterns, begin, end, &gradient_);
      mean_unfilled_ *= options.momentum;
      square_unfilled_ *= kMemory;
      const double rate =
          options.learning_rate * std::sqrt(1 - square_unfilled_) / (1 - mean_unfilled_);
      update({static_cast<float>(scale), static_cast<float>(rate),
              static_cast<float>(options.momentum), static_cast<float>(kMemory)},
             gradient_.size(), gradient_.data(), decay_.data(), mean_.data(), square_.data(),
             task_.weights.data());
    }
    return loss;
  }

 private:
  TrainingTask task_;
  std::size_t size_;
  std::vector<std::size_t> order_;
  Weights gradient_, mean_, square_, decay_;
  double mean_unfilled_ = 1;
  double square_unfilled_ = 1;
};

// Fahlman's method: each weight jumps to the minimum of a parabola through its last two slopes.
// The jumps ignore each other and can overshoot together, so a step that does harm is undone.
class Quickprop final : public Trainer {
 public:
  explicit Quickprop(const TrainingTask& task)
      : task_(task),
        rate_(static_cast<float>(task.options.learning_rate)),
        decay_(task.loss.decay(task.options.weight_decay / task.loss.gain())),
        slope_(task.loss.zeros()),
        earlier_slope_(slope_),
        step_(slope_),
        trial_(slope_),
        trial_slope_(slope_),
        loss_(measure(task.weights, slope_)) {}

  double epoch() override {
    constexpr double kToleratedRise = 1.2;
    constexpr float kRateGrowth = 1.1F;
    for (std::size_t at = 0; at < step_.size(); ++at) {
      step_[at] = next_step(step_[at], slope_[at], earlier_slope_[at]);
      trial_[at] = task_.weights[at] + step_[at];
    }
    const double loss = measure(trial_, trial_slope_);
    const double allowed = penalized(loss_, task_.weights, decay_) * (fresh_ ? 1 : kToleratedRise);
    if (penalized(loss, trial_, decay_) <= allowed) {
      task_.weights.swap(trial_);
      earlier_slope_.swap(slope_);
      slope_.swap(trial_slope_);
      loss_ = loss;
      if (fresh_) rate_ *= kRateGrowth;
      fresh_ = false;
    } else {
      if (fresh_) rate_ /= 2;
      std::ranges::fill(step_, 0.0F);
      fresh_ = true;
    }
    return loss_;
  }

  bool at_minimum() const override { return rate_ < 1e-9F; }

 private:
  double measure(const Weights& weights, Weights& slope) {
    const double loss = task_.loss.of(weights, task_.patterns, &slope);
    const auto scale = static_cast<float>(task_.loss.gain() / task_.patterns.count());
    for (std::size_t at = 0; at < slope.size(); ++at) {
      slope[at] = scale * (slope[at] + decay_[at] * weights[at]);
    }
    return loss;
  }

  float next_step(float step, float slope, float earlier) const {
    constexpr float kMostGrowth = 1.75F;
    const float descent = -rate_ * slope;
    if (step == 0) return descent;
    const float ratio = slope / (earlier - slope);
    if (slope * step >= 0) return std::isfinite(ratio) ? step * std::clamp(ratio, -1.0F, 0.0F) : 0;
    return descent + step * (ratio > 0 && ratio < kMostGrowth ? ratio : kMostGrowth);
  }

  TrainingTask task_;
  float rate_;
  Weights decay_, slope_, earlier_slope_, step_, trial_, trial_slope_;
  double loss_;
  bool fresh_ = true;
};

}  // namespace

double penalized(double loss, const Weights& weights, const Weights& decay) {
  for (std::size_t at = 0; at < weights.size(); ++at) loss += decay[at] * weights[at] * weights[at];
  return loss;
}

std::unique_ptr<Trainer> make_trainer(const TrainingTask& task) {
  switch (task.options.trainer) {
    case TrainerKind::backprop:
      return std::make_unique<Backprop>(task);
    case TrainerKind::minibatch:
      return std::make_unique<MiniBatch>(task);
    case TrainerKind::quickprop:
      return std::make_unique<Quickprop>(task);
    default:
      return make_levenberg_marquardt(task);
  }
}

}  // namespace waycast
