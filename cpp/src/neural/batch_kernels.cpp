#include "neural/batch_kernels.hpp"

#include "neural/activation.hpp"

namespace waycast::WAYCAST_ISA {
namespace {

using Row = std::ptrdiff_t;
constexpr Row kLanes = kFloatLanes;

// Some vectors of consecutive rows, held in registers while the weights go by.
template <Row kCount>
struct Strip {
  explicit Strip(float value) {
    each([&](Floats& part, Row) { part = broadcast(value); });
  }

  template <class Action>
  [[gnu::always_inline]] void each(const Action& action) {
#pragma GCC unroll 8
    for (Row index = 0; index < kCount; ++index) action(parts[index], index * kLanes);
  }

  void add(float weight, const float* column) {
    each([&](Floats& part, Row at) { part += weight * load(column + at); });
  }

  void add_products(const float* column, float* total) {
    Floats products = load(total);
    each([&](Floats& part, Row at) { products += part * load(column + at); });
    store(total, products);
  }

  void add_to(float* total) {
    Floats parts_sum = load(total);
    each([&](Floats& part, Row) { parts_sum += part; });
    store(total, parts_sum);
  }

  Floats parts[kCount];
};

// Covers the rows with long strips, none shorter than need be: short ones wait on their own sums.
template <class Work>
void in_strips(Row row, Row end, const Work& work) {
  while (row < end) {
    const Row left = (end - row + kLanes - 1) / kLanes;
    const Row count = left <= 8 ? left : left < 16 ? (left + 1) / 2 : 8;
    switch (count) {
      case 1:
        work.template operator()<1>(row);
        break;
      case 2:
        work.template operator()<2>(row);
        break;
      case 3:
        work.template operator()<3>(row);
        break;
      case 4:
        work.template operator()<4>(row);
        break;
      case 5:
        work.template operator()<5>(row);
        break;
      case 6:
        work.template operator()<6>(row);
        break;
      case 7:
        work.template operator()<7>(row);
        break;
      default:
        work.template operator()<8>(row);
    }
    row += count * kLanes;
  }
}

// Passed by value, so that the compiler knows that no store changes it.
struct Tile {
  Layers layers;
  const float* weights;
  PatternColumns patterns;
  BatchSpace space;
  Row rows;
  float threshold;

  std::size_t head(std::size_t output, std::size_t tap) const {
    return (layers.inputs + 1 + output * layers.taps + tap) * layers.hidden;
  }
  float* total(std::size_t weight) const { return space.sums + weight * kFloatLanes; }
};

template <Row kCount>
[[gnu::noinline, gnu::flatten]] void hidden_forward(const Tile tile, Row row) {
  const std::size_t units = tile.layers.hidden;
  const Activation<float> activation(tile.layers.logistic_hidden);
  for (std::size_t unit = 0; unit < units; ++unit) {
    Strip<kCount> strip(tile.weights[tile.layers.inputs * units + unit]);
    for (std::size_t input = 0; input < tile.layers.inputs; ++input) {
      strip.add(tile.weights[input * units + unit],
                tile.patterns.inputs + input * tile.patterns.stride + row);
    }
    float* values = tile.space.hidden + unit * tile.space.stride + row;
    strip.each([&](Floats& part, Row at) { store(values + at, activation(part)); });
  }
}

template <class Action>
void for_each_head_weight(const Tile& tile, std::size_t output, Row row, const Action& action) {
  for (std::size_t tap = 0; tap < tile.layers.taps; ++tap) {
    const float* delayed = tile.space.hidden + row - tap * tile.layers.spacing;
    for (std::size_t unit = 0; unit < tile.layers.hidden; ++unit) {
      action(tile.head(output, tap) + unit, delayed + unit * tile.space.stride);
    }
  }
}

// Returns the loss, and leaves the errors that flow back.
template <Row kCount>
[[gnu::noinline, gnu::flatten]] Floats outputs_both_ways(const Tile tile, Row row, bool learning) {
  const Activation<float> activation(tile.layers.logistic_hidden);
  Floats lane_numbers{};
  for (Row lane = 0; lane < kLanes; ++lane) lane_numbers[lane] = static_cast<float>(lane);
  Floats loss{};
  for (std::size_t output = 0; output < tile.layers.outputs; ++output) {
    const std::size_t bias = tile.head(tile.layers.outputs, 0) + output;
    Strip<kCount> strip(tile.weights[bias]);
    for_each_head_weight(tile, output, row, [&](std::size_t weight, const float* hidden) {
      strip.add(tile.weights[weight], hidden);
    });
    const float* targets = tile.patterns.targets + output * tile.patterns.stride + row;
    const Row place = static_cast<Row>(output * tile.space.stride) + row;
    strip.each([&](Floats& part, Row at) {
      const Floats value = tile.layers.logistic_output ? activation(part) : part;
      const Floats target = load(targets + at);
      // NOLINTNEXTLINE(misc-redundant-expression): only NaN differs from itself
      Floats error = target == target ? value - target : Floats{};
      error = lane_numbers < static_cast<float>(tile.rows - row - at) ? error : Floats{};
      part = limited(error, broadcast(tile.threshold));
      loss += part * (error + error - part);
      if (tile.layers.logistic_output) part *= activation.slope(value);
      store(tile.space.outputs + place + at, value);
      store(tile.space.errors + place + at, part);
    });
    if (!learning) continue;
    strip.add_to(tile.total(bias));
    for_each_head_weight(tile, output, row, [&](std::size_t weight, const float* hidden) {
      strip.add_products(hidden, tile.total(weight));
    });
  }
  return loss;
}

// A hidden value answers for the errors of every later row whose delay line read it.
template <Row kCount>
[[gnu::noinline, gnu::flatten]] void hidden_backward(const Tile tile, Row row) {
  const std::size_t units = tile.layers.hidden;
  const Activation<float> activation(tile.layers.logistic_hidden);
  for (std::size_t unit = 0; unit < units; ++unit) {
    Strip<kCount> strip(0);
    for (std::size_t output = 0; output < tile.layers.outputs; ++output) {
      const float* errors = tile.space.errors + output * tile.space.stride + row;
      for (std::size_t tap = 0; tap < tile.layers.taps; ++tap) {
        strip.add(tile.weights[tile.head(output, tap) + unit], errors + tap * tile.layers.spacing);
      }
    }
    const float* values = tile.space.hidden + unit * tile.space.stride + row;
    strip.each([&](Floats& part, Row at) { part *= activation.slope(load(values + at)); });
    for (std::size_t input = 0; input < tile.layers.inputs; ++input) {
      strip.add_products(tile.patterns.inputs + input * tile.patterns.stride + row,
                         tile.total(input * units + unit));
    }
    strip.add_to(tile.total(tile.layers.inputs * units + unit));
  }
}

float run_tile(const Tile& tile, bool learning) {
  const auto lead = static_cast<Row>(tile.space.lead);
  Floats loss{};
  in_strips(-lead, tile.rows, [&]<Row kCount>(Row row) { hidden_forward<kCount>(tile, row); });
  in_strips(0, tile.rows,
            [&]<Row kCount>(Row row) { loss += outputs_both_ways<kCount>(tile, row, learning); });
  if (learning) {
    // A longer tile may have left errors beyond this one's end.
    float* beyond = tile.space.errors + (tile.rows + kLanes - 1) / kLanes * kLanes;
    for (Row row = 0; row < lead; row += kLanes) store(beyond + row, Floats{});
    in_strips(-lead, tile.rows, [&]<Row kCount>(Row row) { hidden_backward<kCount>(tile, row); });
  }
  return spread_sum(loss)[0];
}

// Sums each of `kCount` vectors, for a few shuffles apiece, and clears them for the next pass.
template <std::size_t kCount>
[[gnu::always_inline]] inline Floats take_sums(float* vectors) {
  if constexpr (kCount == 1) {
    const Floats taken = load(vectors);
    store(vectors, Floats{});
    return taken;
  } else {
    return pair_sums(take_sums<kCount / 2>(vectors),
                     take_sums<kCount / 2>(vectors + kCount / 2 * kFloatLanes));
  }
}

}  // namespace

double batch_pass(const Layers& layers, const float* weights, const PatternColumns& patterns,
                  std::size_t begin, std::size_t end, float threshold, const BatchSpace& space,
                  float* gradient) {
  Tile tile{layers, weights, patterns, space, 0, threshold};
  double loss = 0;
  for (std::size_t row = begin; row < end; row += space.tile) {
    tile.patterns.inputs = patterns.inputs + row;
    tile.patterns.targets = patterns.targets + row;
    tile.rows = static_cast<Row>(end - row < space.tile ? end - row : space.tile);
    loss += run_tile(tile, gradient != nullptr);
  }
  if (gradient != nullptr) {
    const std::size_t count = tile.head(layers.outputs, 0) + layers.outputs;
    for (std::size_t weight = 0; weight < count; weight += kFloatLanes) {
      store(gradient + weight, take_sums<kFloatLanes>(tile.total(weight)));
    }
  }
  return loss;
}

void adam_update(const AdamStep& step, std::size_t count, const float* __restrict gradient,
                 const float* __restrict decay, float* __restrict mean, float* __restrict square,
                 float* __restrict weights) {
  const AdamStep held = step;
  for (std::size_t start = 0; start < count; start += kFloatLanes) {
    const Floats slope =
        held.gradient_scale * load(gradient + start) + load(decay + start) * load(weights + start);
    const Floats first = slope + held.momentum * (load(mean + start) - slope);
    Floats second = slope * slope + held.memory * (load(square + start) - slope * slope);
    store(mean + start, first);
    store(square + start, second);
    for (std::size_t lane = 0; lane < kFloatLanes; ++lane) {
      second[lane] = __builtin_sqrtf(second[lane]);
    }
    store(weights + start, load(weights + start) - held.rate * first / (second + 1e-8F));
  }
}

}  // namespace waycast::WAYCAST_ISA
