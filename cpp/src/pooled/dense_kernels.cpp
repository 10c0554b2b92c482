#include "pooled/dense_kernels.hpp"

#include "pooled/vector_math.hpp"

namespace waycast::WAYCAST_ISA {
namespace {

using namespace pooled;

// out = finish(a b), where b and out are row-major and a may be read along either axis.
struct Product {
  const float* a;
  std::size_t row_stride;
  std::size_t inner_stride;
  const float* b;
  std::size_t inner;
  std::size_t columns;
  float* out;
};

enum class Finish { plain, biased, rectified, where_active };

template <Finish kFinish, std::size_t kRows, std::size_t kVectors>
void tile(const Product& p, std::size_t row, std::size_t column) {
  Floats sums[kRows][kVectors] = {};
  const float* a = p.a + row * p.row_stride;
  const float* b = p.b + column;
  const std::size_t columns = p.columns;
  for (std::size_t left = p.inner; left > 0; --left, a += p.inner_stride, b += columns) {
#pragma GCC unroll 8
    for (std::size_t r = 0; r < kRows; ++r) {
#pragma GCC unroll 8
      for (std::size_t v = 0; v < kVectors; ++v) {
        sums[r][v] += a[r * p.row_stride] * load(b + v * kFloatLanes);
      }
    }
  }
  float* out = p.out + row * columns + column;
#pragma GCC unroll 8
  for (std::size_t r = 0; r < kRows; ++r) {
#pragma GCC unroll 8
    for (std::size_t v = 0; v < kVectors; ++v) {
      float* to = out + r * columns + v * kFloatLanes;
      Floats value = sums[r][v];
      if (kFinish == Finish::biased || kFinish == Finish::rectified) {
        value += load(b + v * kFloatLanes);
      }
      if (kFinish == Finish::rectified) value = larger(value, Floats{});
      if (kFinish == Finish::where_active) value = load(to) > 0 ? value : Floats{};
      store(to, value);
    }
  }
}

template <Finish kFinish, std::size_t kRows, std::size_t kVectors>
void band(const Product& p, std::size_t row, std::size_t column = 0) {
  for (; column + kVectors * kFloatLanes <= p.columns; column += kVectors * kFloatLanes) {
    tile<kFinish, kRows, kVectors>(p, row, column);
  }
  if constexpr (kVectors > 1) band<kFinish, kRows, kVectors / 2>(p, row, column);
}

// Every sum runs in the same order, so a row's result does not depend on its company.
template <Finish kFinish>
void multiply(const Product& p, std::size_t rows) {
  std::size_t row = 0;
  for (; row + 6 <= rows && rows - row != 8; row += 6) band<kFinish, 6, 2>(p, row);
  for (; row + 4 <= rows; row += 4) band<kFinish, 4, 2>(p, row);
  for (; row < rows; ++row) band<kFinish, 1, 8>(p, row);
}

// Where each layer's weights start, and where its values go.
struct Pass {
  Pass(Shape shape, std::size_t rows, float* space)
      : width(kCandidates + shape.inputs),
        second((shape.inputs + 1) * shape.hidden),
        third(second + (shape.hidden + 1) * shape.hidden),
        lower(space),
        upper(lower + rows * shape.hidden),
        outputs(upper + rows * shape.hidden) {}

  std::size_t width, second, third;
  float *lower, *upper, *outputs;
};

void run_layers(Shape shape, const float* weights, const float* examples, std::size_t rows,
                const Pass& pass) {
  const std::size_t n = shape.hidden;
  multiply<Finish::rectified>(
      {examples + kCandidates, pass.width, 1, weights, shape.inputs, n, pass.lower}, rows);
  multiply<Finish::rectified>({pass.lower, n, 1, weights + pass.second, n, n, pass.upper}, rows);
  multiply<Finish::biased>({pass.upper, n, 1, weights + pass.third, n, kOutputs, pass.outputs},
                           rows);
}

constexpr std::size_t kVectors = kCandidates / kFloatLanes;
// An untrained network weighs candidates by this power of their errors, as the anchor does.
constexpr float kTrust = 4;

// Turns one example's outputs into quantiles, and keeps what the way back needs.
struct Head {
  Head(const float* example, const float* outputs) {
    const float trust = kTrust + outputs[kTrustOutput];
    Floats top = broadcast(-1e30F);
    for (std::size_t v = 0; v < kVectors; ++v) {
      const std::size_t at = v * kFloatLanes;
      shares[v] = load(outputs + at) - trust * load(example + kCandidates + at);
      top = larger(top, shares[v]);
    }
    const float best = largest(top);
    Floats mass{};
    Floats moment{};
    for (std::size_t v = 0; v < kVectors; ++v) {
      shares[v] = bounded_exp(shares[v] - best);
      mass += shares[v];
      moment += shares[v] * load(example + v * kFloatLanes);
    }
    per_mass = 1 / total(mass);
    blend = total(moment) * per_mass;
    for (std::size_t at = 0; at < 16; at += kFloatLanes) {
      store(gaps + at,
            0.5F * bounded_exp(load(outputs + kCandidates + at) + outputs[kWidthOutput]));
    }
    quantiles[kSide] = blend + outputs[kCandidates + kSide];
    for (std::size_t out = 1; out <= kSide; ++out) {
      quantiles[kSide + out] = quantiles[kSide + out - 1] + gaps[kSide + out];
      quantiles[kSide - out] = quantiles[kSide - out + 1] - gaps[kSide - out];
    }
  }

  // Returns the loss, and replaces the outputs with its slopes.
  float blame(const float* example, Target target, float* outputs) const {
    // The median counts most: it is what most users read.
    constexpr float kMedianWeight = 6;
    float slopes[kKnots];
    float loss = 0;
#pragma GCC unroll 16
    for (std::size_t knot = 0; knot < kKnots; ++knot) {
      const float excess = quantiles[knot] - target.value;
      const auto over = static_cast<float>(excess > 0);
      slopes[knot] = (over - kProbabilities[knot]) * (knot == kSide ? kMedianWeight : 1);
      loss += slopes[knot] * excess;
    }
    float above = 0;
    float below = 0;
    float widening = 0;
    float* knots = outputs + kCandidates;
    for (std::size_t out = kSide; out > 0; --out) {
      above += slopes[kSide + out];
      below += slopes[kSide - out];
      knots[kSide + out] = above * gaps[kSide + out];
      knots[kSide - out] = -below * gaps[kSide - out];
      widening += knots[kSide + out] + knots[kSide - out];
    }
    const float shift = above + below + slopes[kSide];
    Floats trust{};
    for (std::size_t v = 0; v < kVectors; ++v) {
      const std::size_t at = v * kFloatLanes;
      const Floats slope = shift * per_mass * shares[v] * (load(example + at) - blend);
      store(outputs + at, slope);
      trust -= slope * load(example + kCandidates + at);
    }
    knots[kSide] = shift;
    outputs[kWidthOutput] = widening;
    outputs[kTrustOutput] = total(trust);
    outputs[kOutputs - 1] = 0;
    return loss;
  }

  Floats shares[kVectors];
  float per_mass;
  float blend;
  float gaps[16];
  float quantiles[kKnots];
};

// The gradient of one layer, from its inputs and the slopes at its outputs.
void layer_gradient(const float* inputs, std::size_t stride, std::size_t count, const float* slopes,
                    std::size_t columns, std::size_t rows, float* gradient) {
  multiply<Finish::plain>({inputs, 1, stride, slopes, rows, columns, gradient}, count);
  const float one = 1;
  multiply<Finish::plain>({&one, 0, 0, slopes, rows, columns, gradient + count * columns}, 1);
}

// Replaces a layer's inputs with the slopes at them.
void pass_back(const float* weights, std::size_t count, const float* slopes, std::size_t columns,
               std::size_t rows, float* transposed, float* inputs) {
  using Four __attribute__((vector_size(16), aligned(4), may_alias)) = float;
  for (std::size_t i = 0; i < count; i += 4) {
    for (std::size_t j = 0; j < columns; j += 4) {
      const auto from = [&](std::size_t k) {
        return *(const Four*)(weights + (i + k) * columns + j);
      };
      const auto to = [&](std::size_t k) { return (Four*)(transposed + (j + k) * count + i); };
      const Four a = __builtin_shufflevector(from(0), from(1), 0, 4, 1, 5);
      const Four b = __builtin_shufflevector(from(2), from(3), 0, 4, 1, 5);
      const Four c = __builtin_shufflevector(from(0), from(1), 2, 6, 3, 7);
      const Four d = __builtin_shufflevector(from(2), from(3), 2, 6, 3, 7);
      *to(0) = __builtin_shufflevector(a, b, 0, 1, 4, 5);
      *to(1) = __builtin_shufflevector(a, b, 2, 3, 6, 7);
      *to(2) = __builtin_shufflevector(c, d, 0, 1, 4, 5);
      *to(3) = __builtin_shufflevector(c, d, 2, 3, 6, 7);
    }
  }
  multiply<Finish::where_active>({slopes, columns, 1, transposed, columns, count, inputs}, rows);
}

using Halves __attribute__((vector_size(kVectorBytes / 2), aligned(2), may_alias)) = std::uint16_t;
using Bits __attribute__((vector_size(kVectorBytes))) = std::uint32_t;

}  // namespace

void pooled_forward(Shape shape, const float* weights, const float* examples, std::size_t rows,
                    float* space, float* quantiles) {
  const Pass pass(shape, rows, space);
  run_layers(shape, weights, examples, rows, pass);
  for (std::size_t row = 0; row < rows; ++row) {
    const Head head(examples + row * pass.width, pass.outputs + row * kOutputs);
    for (const float quantile : head.quantiles) *quantiles++ = quantile;
  }
}

float pooled_gradient(Shape shape, const float* weights, const float* examples,
                      const Target* targets, std::size_t rows, float* space, float* gradient) {
  const Pass pass(shape, rows, space);
  const std::size_t n = shape.hidden;
  run_layers(shape, weights, examples, rows, pass);
  float loss = 0;
  for (std::size_t row = 0; row < rows; ++row) {
    const float* example = examples + row * pass.width;
    float* outputs = pass.outputs + row * kOutputs;
    loss += Head(example, outputs).blame(example, targets[row], outputs);
  }
  float* transposed = pass.outputs + rows * kOutputs;
  layer_gradient(pass.upper, n, n, pass.outputs, kOutputs, rows, gradient + pass.third);
  pass_back(weights + pass.third, n, pass.outputs, kOutputs, rows, transposed, pass.upper);
  layer_gradient(pass.lower, n, n, pass.upper, n, rows, gradient + pass.second);
  pass_back(weights + pass.second, n, pass.upper, n, rows, transposed, pass.lower);
  layer_gradient(examples + kCandidates, pass.width, shape.inputs, pass.lower, n, rows, gradient);
  return loss;
}

void pooled_pack(const float* from, std::size_t count, std::uint16_t* to) {
  for (std::size_t at = 0; at < count; at += kFloatLanes) {
    *(Halves*)(to + at) = __builtin_convertvector(((Bits)load(from + at) + 0x8000) >> 16, Halves);
  }
}

void pooled_unpack(const std::uint16_t* from, std::size_t count, float* to) {
  for (std::size_t at = 0; at < count; at += kFloatLanes) {
    store(to + at, (Floats)(__builtin_convertvector(*(const Halves*)(from + at), Bits) << 16));
  }
}

}  // namespace waycast::WAYCAST_ISA
