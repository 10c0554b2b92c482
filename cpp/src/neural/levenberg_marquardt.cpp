#include <algorithm>
#include <cmath>

#include "neural/trainers.hpp"
#include "numerics/gram_kernels.hpp"
#include "waycast/error.hpp"
#include "waycast/optimize.hpp"
#include "waycast/parallel.hpp"

namespace waycast {
namespace {

constexpr std::size_t kMostJacobianColumns = 1500;
constexpr double kDampingFactor = 4;
constexpr double kMostDamping = 1e8;
// Below this the rounding of the single-precision products would steer the step.
constexpr double kLeastDamping = 1e-8;

// Damped Gauss-Newton steps. The Jacobian is built a tile at a time, and never held whole.
class LevenbergMarquardt final : public Trainer {
 public:
  explicit LevenbergMarquardt(const TrainingTask& task)
      : task_(task),
        layers_(task.loss.layers()),
        count_(weight_count(layers_)),
        width_(padded<float>(count_)),
        decay_(task.loss.decay(task.options.weight_decay / task.loss.gain())),
        gradient_(width_),
        trial_(width_),
        jacobian_(task.loss.space().tile * width_),
        products_(width_ * width_),
        blame_(layers_.hidden),
        curvature_(count_ * count_),
        step_(count_) {}

  double epoch() override {
    const double loss = task_.loss.of(task_.weights, task_.patterns, &gradient_);
    const double before = penalized(loss, task_.weights, decay_);
    measure_curvature();
    for (; damping_ < kMostDamping; damping_ *= kDampingFactor) {
      check_interrupt();
      if (!propose()) continue;
      const double trial_loss = task_.loss.of(trial_, task_.patterns);
      if (penalized(trial_loss, trial_, decay_) < before) {
        task_.weights.swap(trial_);
        damping_ = std::max(damping_ / kDampingFactor, kLeastDamping);
        return trial_loss;
      }
    }
    return loss;
  }

  bool at_minimum() const override { return damping_ >= kMostDamping; }

 private:
  void measure_curvature() {
    std::ranges::fill(curvature_, 0.0);
    const std::size_t tile = task_.loss.space().tile;
    for (std::size_t begin = 0; begin < task_.patterns.rows(); begin += tile) {
      const std::size_t rows = std::min(tile, task_.patterns.rows() - begin);
      task_.loss.of_rows(task_.weights, task_.patterns, begin, begin + rows);
      for (std::size_t output = 0; output < layers_.outputs; ++output) {
        check_interrupt();
        std::fill_n(jacobian_.begin(), rows * width_, 0.0F);
        for (std::size_t row = 0; row < rows; ++row) differentiate(begin, row, output);
        WAYCAST_KERNEL(gram_floats)(jacobian_.data(), rows, count_, width_, products_.data());
        for (std::size_t i = 0; i < count_; ++i) {
          for (std::size_t j = 0; j <= i; ++j)
            curvature_[i * count_ + j] += products_[i * width_ + j];
        }
      }
    }
  }

  // One output's derivatives, weighted down where Huber's loss weighs its error down.
  void differentiate(std::size_t begin, std::size_t row, std::size_t output) {
    const BatchSpace& space = task_.loss.space();
    const PatternColumns columns = task_.patterns.columns();
    const float value = space.outputs[output * space.stride + row];
    const float error = std::abs(value - columns.targets[output * columns.stride + begin + row]);
    if (std::isnan(error)) return;
    float scale = error > task_.loss.threshold() ? std::sqrt(task_.loss.threshold() / error) : 1;
    if (layers_.logistic_output) scale *= value * (1 - value);
    const std::size_t units = layers_.hidden;
    const float least = layers_.logistic_hidden ? 0 : -1;
    float* out = jacobian_.data() + row * width_;
    out[count_ - layers_.outputs + output] = scale;
    for (std::size_t tap = 0; tap < layers_.taps; ++tap) {
      const std::size_t head = (layers_.inputs + 1 + output * layers_.taps + tap) * units;
      const float* hidden = space.hidden + row - tap * layers_.spacing;
      for (std::size_t unit = 0; unit < units; ++unit) {
        const float active = hidden[unit * space.stride];
        out[head + unit] = scale * active;
        blame_[unit] = scale * task_.weights[head + unit] * (1 - active) * (active - least);
      }
      const float* inputs = columns.inputs + begin + row - tap * layers_.spacing;
      for (std::size_t input = 0; input <= layers_.inputs; ++input) {
        const float factor = input < layers_.inputs ? inputs[input * columns.stride] : 1;
        float* __restrict into = out + input * units;
        for (std::size_t unit = 0; unit < units; ++unit) into[unit] += factor * blame_[unit];
      }
    }
  }

  bool propose() {
    factor_ = curvature_;
    for (std::size_t at = 0; at < count_; ++at) {
      factor_[at * count_ + at] += decay_[at] + damping_ * task_.patterns.count();
      step_[at] = gradient_[at] + decay_[at] * task_.weights[at];
    }
    if (!cholesky_factor(factor_.data(), count_)) return false;
    cholesky_solve(factor_.data(), count_, step_.data());
    for (std::size_t at = 0; at < count_; ++at) {
      trial_[at] = task_.weights[at] - static_cast<float>(step_[at]);
    }
    return true;
  }

  TrainingTask task_;
  Layers layers_;
  std::size_t count_, width_;
  Weights decay_, gradient_, trial_, jacobian_, products_, blame_;
  std::vector<double> curvature_, factor_, step_;
  // Cautious at first, so that validation gets to see the simple fits too.
  double damping_ = 4;
};

}  // namespace

std::unique_ptr<Trainer> make_levenberg_marquardt(const TrainingTask& task) {
  require(weight_count(task.loss.layers()) <= kMostJacobianColumns,
          "Levenberg-Marquardt takes at most 1,500 weights; use a smaller network, or the "
          "minibatch trainer");
  return std::make_unique<LevenbergMarquardt>(task);
}

}  // namespace waycast
