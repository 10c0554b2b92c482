#pragma once

#include <cmath>
#include <cstddef>

// Covariances as `U D U'`, with `U` unit upper triangular (row-major) and `D` diagonal. No step
// can make an entry of `D` negative, so they stay positive semi-definite whatever the rounding.
// These are always inlined so that sizes known to the caller unroll the loops.
namespace waycast::factored {

/// Factors `rows diag(weights) rows'` by weighted Gram-Schmidt (Thornton), overwriting `rows`.
/// A row that keeps at most `negligible` of its squared length is taken to depend on later ones.
[[gnu::always_inline]] inline void factor(std::size_t size, std::size_t columns, double* rows,
                                          const double* weights, double negligible, double* u,
                                          double* d) {
  const auto product = [&](std::size_t a, std::size_t b) {
    double sum = rows[a * columns] * rows[b * columns] * weights[0];
    for (std::size_t k = 1; k < columns; ++k) {
      sum += rows[a * columns + k] * rows[b * columns + k] * weights[k];
    }
    return sum;
  };
  for (std::size_t j = 0; j < size; ++j) d[j] = negligible * product(j, j);
  for (std::size_t j = size; j-- > 0;) {
    const double length = product(j, j);
    u[j * size + j] = 1;
    if (length <= d[j] && std::isfinite(length)) {
      d[j] = 0;
      for (std::size_t i = 0; i < j; ++i) u[i * size + j] = 0;
      continue;
    }
    d[j] = length;
    for (std::size_t i = 0; i < j; ++i) {
      const double share = u[i * size + j] = product(i, j) / length;
      for (std::size_t k = 0; k < columns; ++k) {
        rows[i * columns + k] -= share * rows[j * columns + k];
      }
    }
  }
}

/// Conditions on one reading of `z' state` with error variance `noise` (Bierman). Returns the
/// reading's variance, and leaves its covariance with the state in `cross`.
[[gnu::always_inline]] inline double observe(std::size_t size, const double* z, double noise,
                                             double* u, double* d, double* cross) {
  double variance = noise;
  for (std::size_t j = 0; j < size; ++j) {
    double f = z[j];
    for (std::size_t i = 0; i < j; ++i) f += u[i * size + j] * z[i];
    const double g = cross[j] = d[j] * f;
    if (g == 0) continue;
    const double pull = variance > 0 ? f / variance : 0;
    for (std::size_t i = 0; i < j; ++i) {
      const double before = u[i * size + j];
      u[i * size + j] -= pull * cross[i];
      cross[i] += before * g;
    }
    const double wider = variance + f * g;
    if (wider > 0) d[j] *= variance / wider;
    variance = wider;
  }
  return variance;
}

/// Writes `matrix U` into the first `size` columns of `out`, whose rows are `stride` apart.
[[gnu::always_inline]] inline void times_upper(std::size_t rows, std::size_t size,
                                               const double* matrix, const double* u, double* out,
                                               std::size_t stride) {
  for (std::size_t i = 0; i < rows; ++i) {
    for (std::size_t j = 0; j < size; ++j) {
      double sum = matrix[i * size + j];
      for (std::size_t k = 0; k < j; ++k) sum += matrix[i * size + k] * u[k * size + j];
      out[i * stride + j] = sum;
    }
  }
}

/// Adds `rows diag(weights) rows'` to the square `out`, which stays exactly symmetric.
inline void add_covariance(std::size_t size, std::size_t columns, const double* rows,
                           const double* weights, double* out) {
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      double sum = out[i * size + j];
      for (std::size_t k = 0; k < columns; ++k) {
        sum += rows[i * columns + k] * rows[j * columns + k] * weights[k];
      }
      out[i * size + j] = out[j * size + i] = sum;
    }
  }
}

}  // namespace waycast::factored
