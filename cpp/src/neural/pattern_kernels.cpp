#include "neural/pattern_kernels.hpp"

#include "neural/activation.hpp"

namespace waycast::WAYCAST_ISA {
namespace {

// The biases plus the weighted inputs, in four sums that need not wait for each other.
template <class Number>
[[gnu::always_inline]] inline auto net_input(const Number* weights, std::size_t width,
                                             const Number* inputs, std::size_t stride,
                                             std::size_t count) {
  decltype(load(weights)) sums[4] = {};
  const auto term = [&](std::size_t at) {
    return inputs[at * stride] * load(weights + at * width);
  };
  std::size_t input = 0;
  for (; input + 4 <= count; input += 4) {
#pragma GCC unroll 4
    for (std::size_t part = 0; part < 4; ++part) sums[part] += term(input + part);
  }
  auto rest = load(weights + count * width);
  for (; input < count; ++input) rest += term(input);
  return ((sums[0] + sums[1]) + (sums[2] + sums[3])) + rest;
}

// With `kSingle` there is one tap and one output, and their loops vanish.
template <bool kSingle>
struct DeltaStep {
  Layers layers;
  PatternColumns patterns;
  DeltaRule rule;
  DeltaSpace space;
  Activation<float> activation{layers.logistic_hidden};

  std::size_t taps() const { return kSingle ? 1 : layers.taps; }
  std::size_t outputs() const { return kSingle ? 1 : layers.outputs; }
  std::size_t head(std::size_t output, std::size_t tap) const {
    return (layers.inputs + 1 + output * taps() + tap) * space.width;
  }

  void forward(std::size_t row) const {
    for (std::size_t tap = 0; tap < taps(); ++tap) {
      const float* inputs = patterns.inputs + row - tap * layers.spacing;
      for (std::size_t unit = 0; unit < layers.hidden; unit += kFloatLanes) {
        const Floats net =
            net_input(space.weights + unit, space.width, inputs, patterns.stride, layers.inputs);
        store(space.hidden + tap * space.width + unit, activation(net));
      }
    }
  }

  // Returns the loss, and leaves the step that each output asks for.
  float measure(std::size_t row) const {
    float loss = 0;
    for (std::size_t output = 0; output < outputs(); ++output) {
      const float target = patterns.targets[output * patterns.stride + row];
      const std::size_t bias = head(outputs(), 0) + output;
      Floats products = broadcast(space.weights[bias] / kFloatLanes);
      for (std::size_t tap = 0; tap < taps(); ++tap) {
        for (std::size_t unit = 0; unit < layers.hidden; unit += kFloatLanes) {
          products += load(space.weights + head(output, tap) + unit) *
                      load(space.hidden + tap * space.width + unit);
        }
      }
      Floats value = spread_sum(products);
      Floats rate = broadcast(rule.rate);
      if (layers.logistic_output) {
        value = activation(value);
        rate *= activation.slope(value);
      }
      const Floats error = __builtin_isnan(target) ? Floats{} : target - value;
      const Floats pull = limited(error, broadcast(rule.threshold));
      loss += pull[0] * (2 * error[0] - pull[0]);
      space.errors[output] = (rate * pull)[0];
      space.changes[bias] = rule.momentum * space.changes[bias] + space.errors[output];
      space.weights[bias] += space.changes[bias];
    }
    return loss;
  }

  void move(std::size_t at, Floats push, float factor, float decay) const {
    const Floats weights = load(space.weights + at);
    const Floats change =
        rule.momentum * load(space.changes + at) - decay * weights + push * factor;
    store(space.changes + at, change);
    store(space.weights + at, weights + change);
  }

  void backward(std::size_t row, std::size_t unit) const {
    Floats all_blame{};
    for (std::size_t tap = 0; tap < taps(); ++tap) {
      const Floats hidden = load(space.hidden + tap * space.width + unit);
      const Floats slope = activation.slope(hidden);
      Floats blame{};
      for (std::size_t output = 0; output < outputs(); ++output) {
        blame += space.errors[output] * (slope * load(space.weights + head(output, tap) + unit));
        move(head(output, tap) + unit, hidden * load(space.present + unit), space.errors[output],
             rule.decay);
      }
      if (!kSingle) store(space.blame + tap * space.width + unit, blame);
      all_blame = tap == 0 ? blame : all_blame + blame;
    }
    move(layers.inputs * space.width + unit, all_blame, 1, 0);
    for (std::size_t input = 0; input < layers.inputs; ++input) {
      const float* value = patterns.inputs + input * patterns.stride + row;
      if (kSingle) {
        move(input * space.width + unit, all_blame, *value, rule.decay);
        continue;
      }
      Floats push{};
      for (std::size_t tap = 0; tap < taps(); ++tap) {
        push += *(value - tap * layers.spacing) * load(space.blame + tap * space.width + unit);
      }
      move(input * space.width + unit, push, 1, rule.decay);
    }
  }
};

template <bool kSingle>
[[gnu::flatten]] double run_epoch(const DeltaStep<kSingle> step, std::size_t rows) {
  double loss = 0;
  for (std::size_t row = 0; row < rows; ++row) {
    if (step.outputs() == 1 && __builtin_isnan(step.patterns.targets[row])) continue;
    step.forward(row);
    loss += step.measure(row);
    for (std::size_t unit = 0; unit < step.layers.hidden; unit += kFloatLanes) {
      step.backward(row, unit);
    }
  }
  return loss;
}

}  // namespace

double delta_rule_epoch(const Layers& layers, const PatternColumns& patterns, std::size_t rows,
                        const DeltaRule& rule, const DeltaSpace& space) {
  if (layers.taps * layers.outputs == 1) {
    return run_epoch<true>({layers, patterns, rule, space}, rows);
  }
  return run_epoch<false>({layers, patterns, rule, space}, rows);
}

void network_heads(const Layers& layers, const double* weights, std::size_t width,
                   const double* inputs, double* heads) {
  constexpr std::size_t kBlock = 8;
  const Activation<double> activation(layers.logistic_hidden);
  const std::size_t count = layers.taps * layers.outputs;
  for (std::size_t head = 0; head < count; ++head) heads[head] = 0;
  for (std::size_t first = 0; first < layers.hidden; first += kBlock * kDoubleLanes) {
    Doubles hidden[kBlock];
    std::size_t used = 0;
    for (std::size_t unit = first; used < kBlock && unit < layers.hidden; unit += kDoubleLanes) {
      hidden[used++] = activation(net_input(weights + unit, width, inputs, 1, layers.inputs));
    }
    for (std::size_t head = 0; head < count; ++head) {
      const double* row = weights + (layers.inputs + 1 + head) * width + first;
      Doubles products{};
      for (std::size_t part = 0; part < used; ++part) {
        products += hidden[part] * load(row + part * kDoubleLanes);
      }
      heads[head] += spread_sum(products)[0];
    }
  }
}

}  // namespace waycast::WAYCAST_ISA
