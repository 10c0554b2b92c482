#include "numerics/gram_kernels.hpp"

#include "numerics/lanes.hpp"

namespace waycast::WAYCAST_ISA {
namespace {

// Eight sums at once hide the latency of the multiply-add.
constexpr std::size_t kBlock = 8;

template <class T>
void gram(const T* a, std::size_t rows, std::size_t columns, std::size_t width, T* out) {
  constexpr std::size_t lanes = kVectorBytes / sizeof(T);
  for (std::size_t j = 0; j < columns; j += lanes) {
    for (std::size_t i = j / kBlock * kBlock; i < columns; i += kBlock) {
      decltype(load(a)) sums[kBlock] = {};
      for (const T* row = a; row != a + rows * width; row += width) {
        const auto values = load(row + j);
#pragma GCC unroll 8
        for (std::size_t k = 0; k < kBlock; ++k) sums[k] += row[i + k] * values;
      }
      for (std::size_t k = 0; k < kBlock; ++k) store(out + (i + k) * width + j, sums[k]);
    }
  }
  for (std::size_t j = lanes; j < columns; ++j) {
    for (std::size_t i = 0; i < j; ++i) out[i * width + j] = out[j * width + i];
  }
}

}  // namespace

void gram_doubles(const double* a, std::size_t rows, std::size_t columns, std::size_t width,
                  double* out) {
  gram(a, rows, columns, width, out);
}

void gram_floats(const float* a, std::size_t rows, std::size_t columns, std::size_t width,
                 float* out) {
  gram(a, rows, columns, width, out);
}

}  // namespace waycast::WAYCAST_ISA
