#include "waycast/optimize.hpp"

#include <algorithm>
#include <cmath>

#include "waycast/parallel.hpp"

namespace waycast {
namespace {

constexpr double kLeastDamping = 1e-7;
constexpr double kMostDamping = 1e10;

double dot(const double* a, const double* b, std::size_t size) {
  double total = 0;
  for (std::size_t i = 0; i < size; ++i) total += a[i] * b[i];
  return total;
}

}  // namespace

bool cholesky_factor(double* matrix, std::size_t size) {
  // Each finished column is mirrored into its row, so that the updates run along memory.
  for (std::size_t j = 0; j < size; ++j) {
    double* pivot_row = matrix + j * size;
    if (!(pivot_row[j] > 0)) return false;
    const double reciprocal = 1 / std::sqrt(pivot_row[j]);
    pivot_row[j] = reciprocal;
    for (std::size_t i = j + 1; i < size; ++i) {
      double* __restrict row = matrix + i * size;
      const double factor = row[j] *= reciprocal;
      pivot_row[i] = factor;
      for (std::size_t k = j + 1; k <= i; ++k) row[k] -= factor * pivot_row[k];
    }
  }
  return true;
}

void cholesky_solve(const double* factor, std::size_t size, double* vector) {
  for (std::size_t i = 0; i < size; ++i) {
    const double value = vector[i] *= factor[i * size + i];
    for (std::size_t k = i + 1; k < size; ++k) vector[k] -= factor[i * size + k] * value;
  }
  for (std::size_t i = size; i-- > 0;) {
    const double value = vector[i] *= factor[i * size + i];
    for (std::size_t k = 0; k < i; ++k) vector[k] -= factor[i * size + k] * value;
  }
}

// The damped Newton step of the free variables, given the steps that the pinned ones take.
bool Minimizer::solve_free(double damping) {
  const std::size_t size = step_.size();
  const std::size_t count = free_.size();
  for (const std::size_t i : free_) step_[i] = 0;
  for (std::size_t a = 0; a < count; ++a) {
    const double* row = &curvature_[free_[a] * size];
    for (std::size_t b = 0; b <= a; ++b) factor_[a * count + b] = row[free_[b]];
    factor_[a * count + a] += damping * (row[free_[a]] + 1e-3);
    solution_[a] = -gradient_[free_[a]];
  }
  for (std::size_t i = 0; i < size; ++i) {
    if (step_[i] == 0) continue;
    for (std::size_t a = 0; a < count; ++a) {
      solution_[a] -= curvature_[i * size + free_[a]] * step_[i];
    }
  }
  if (!cholesky_factor(factor_.data(), count)) return false;
  cholesky_solve(factor_.data(), count, solution_.data());
  for (std::size_t a = 0; a < count; ++a) step_[free_[a]] = solution_[a];
  return true;
}

// Sets the trial point and returns the decrease that the quadratic model promises there.
double Minimizer::propose(std::span<const double> x, std::span<const double> lower,
                          std::span<const double> upper, double damping) {
  const std::size_t size = x.size();
  free_.clear();
  for (std::size_t i = 0; i < size; ++i) {
    step_[i] = 0;
    const bool held =
        (x[i] <= lower[i] && gradient_[i] >= 0) || (x[i] >= upper[i] && gradient_[i] <= 0);
    if (!held) free_.push_back(i);
  }
  while (!free_.empty()) {
    if (!solve_free(damping)) return -1;
    // Pin the variable that leaves the box first, and let the others make up for it.
    auto first = free_.end();
    double earliest = 1;
    for (auto at = free_.begin(); at != free_.end(); ++at) {
      const double room = (step_[*at] < 0 ? lower[*at] : upper[*at]) - x[*at];
      if (std::abs(room) < earliest * std::abs(step_[*at])) {
        earliest = room / step_[*at];
        first = at;
      }
    }
    if (first == free_.end()) break;
    step_[*first] = (step_[*first] < 0 ? lower[*first] : upper[*first]) - x[*first];
    free_.erase(first);
  }
  double change = 0;
  for (std::size_t i = 0; i < size; ++i) {
    trial_[i] = x[i] + step_[i];
    if (trial_[i] < lower[i] + 1e-14) trial_[i] = lower[i];
    if (trial_[i] > upper[i] - 1e-14) trial_[i] = upper[i];
    solution_[i] = dot(&curvature_[i * size], step_.data(), size);
    change += step_[i] * (gradient_[i] + solution_[i] / 2);
  }
  return -change;
}

// BFGS with Powell's damping. `solution_` holds the curvature times the step.
void Minimizer::learn_curvature() {
  const std::size_t size = step_.size();
  double* change = factor_.data();
  for (std::size_t i = 0; i < size; ++i) change[i] = trial_gradient_[i] - gradient_[i];
  const double expected = dot(step_.data(), solution_.data(), size);
  double seen = dot(step_.data(), change, size);
  if (!(expected > 0) || !std::isfinite(seen)) return;
  if (seen < 0.2 * expected) {
    const double share = 0.8 * expected / (expected - seen);
    for (std::size_t i = 0; i < size; ++i) {
      change[i] = share * change[i] + (1 - share) * solution_[i];
    }
    seen = 0.2 * expected;
  }
  for (std::size_t i = 0; i < size; ++i) {
    const double add = change[i] / seen;
    const double remove = solution_[i] / expected;
    for (std::size_t j = 0; j < size; ++j) {
      curvature_[i * size + j] += add * change[j] - remove * solution_[j];
    }
  }
}

Minimum Minimizer::minimize(Objective& objective, std::span<double> x,
                            std::span<const double> lower, std::span<const double> upper,
                            const MinimizeOptions& options) {
  const std::size_t size = x.size();
  for (auto* vector : {&gradient_, &trial_, &trial_gradient_, &step_, &solution_}) {
    vector->resize(size);
  }
  for (auto* matrix : {&curvature_, &trial_curvature_, &factor_}) matrix->resize(size * size);
  free_.reserve(size);
  for (std::size_t i = 0; i < size; ++i) x[i] = std::clamp(x[i], lower[i], upper[i]);

  Minimum best{objective.evaluate(x.data(), gradient_.data(), curvature_.data()), 1, size == 0};
  if (!std::isfinite(best.value) || size == 0) return best;
  double damping = 1e-3;
  while (best.evaluations < options.max_evaluations && damping < kMostDamping) {
    check_interrupt();
    const double promised = propose(x, lower, upper, damping);
    if (!(promised >= 0)) {
      damping = std::max(damping * 10, 1e-3);
      continue;
    }
    if (promised < options.tolerance) {
      best.converged = true;
      break;
    }
    const bool refresh = promised > options.refresh_above;
    const double value = objective.evaluate(trial_.data(), trial_gradient_.data(),
                                            refresh ? trial_curvature_.data() : nullptr);
    ++best.evaluations;
    const double gain = (best.value - value) / promised;
    if (!(gain > 1e-4)) {
      if (!refresh && gain > -10) learn_curvature();
      damping = std::max(damping * 5, 0.03);
      continue;
    }
    if (refresh && best.value - value > options.refresh_above) {
      curvature_.swap(trial_curvature_);
    } else {
      learn_curvature();
    }
    damping = std::max(kLeastDamping, damping * (gain > 0.6 ? 0.1 : gain > 0.25 ? 0.5 : 2));
    best.value = value;
    gradient_.swap(trial_gradient_);
    std::ranges::copy(trial_, x.begin());
  }
  return best;
}

}  // namespace waycast
