#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <span>

namespace waycast::calendar {

constexpr double square(double value) { return value * value; }

template <class T>
T clipped(T value, T limit) {
  return std::min(std::max(value, -limit), limit);
}

/// Reorders `values`. Of none, it is 0.
inline double median(std::span<double> values) {
  if (values.empty()) return 0;
  const auto middle = values.begin() + static_cast<std::ptrdiff_t>(values.size() / 2);
  std::nth_element(values.begin(), middle, values.end());
  return values.size() % 2 == 1 ? *middle
                                : (*middle + *std::max_element(values.begin(), middle)) / 2;
}

/// In separate running sums, which the compiler may put in one vector.
inline double dot(const float* a, const float* b, std::size_t n) {
  std::array<float, 8> sums{};
  std::size_t i = 0;
  for (; i + sums.size() <= n; i += sums.size()) {
    for (std::size_t lane = 0; lane < sums.size(); ++lane) sums[lane] += a[i + lane] * b[i + lane];
  }
  float total =
      ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]));
  for (; i < n; ++i) total += a[i] * b[i];
  return total;
}

/// Solves a small positive definite system, given by its lower triangle, over both arguments.
inline void solve_in_place(std::span<double> matrix, std::span<double> right) {
  const std::size_t n = right.size();
  for (std::size_t i = 0; i < n; ++i) {
    double& pivot = matrix[i * n + i];
    pivot = pivot > 0 ? 1 / pivot : 0;
    for (std::size_t row = i + 1; row < n; ++row) {
      const double factor = matrix[row * n + i] * pivot;
      for (std::size_t k = i + 1; k <= row; ++k) matrix[row * n + k] -= factor * matrix[k * n + i];
      right[row] -= factor * right[i];
    }
  }
  for (std::size_t i = n; i-- > 0;) {
    for (std::size_t row = i + 1; row < n; ++row) right[i] -= matrix[row * n + i] * right[row];
    right[i] *= matrix[i * n + i];
  }
}

}  // namespace waycast::calendar
