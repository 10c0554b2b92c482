#include "counts/constrained_newton.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "waycast/optimize.hpp"
#include "waycast/parallel.hpp"

namespace waycast {
namespace {

constexpr int kMostIterations = 200;
constexpr int kMostStepsAstray = 4;
constexpr int kMostRetreats = 12;
constexpr double kLeastDamping = 1e-12;
constexpr double kMostDamping = 1e20;

bool is_summed(const Region& region, std::size_t i) { return i >= region.first && i < region.last; }

double sum_of(const Region& region, const double* values) {
  return std::accumulate(values + region.first, values + region.last, 0.0);
}

}  // namespace

// The gradient of the damped quadratic model at the step so far.
void ConstrainedNewton::update_slope(const Region& region, double damping) {
  const std::size_t size = step_.size();
  for (std::size_t i = 0; i < size; ++i) {
    slope_[i] = std::inner_product(step_.begin(), step_.end(), &hessian_[i * size],
                                   gradient_[i] + damping * region.stiffness[i] * step_[i]);
  }
}

// Sets the direction to the model's minimum over the free variables; false if it has none.
bool ConstrainedNewton::solve_face(const Region& region, double damping) {
  const std::size_t size = step_.size();
  free_.clear();
  for (std::size_t i = 0; i < size; ++i) {
    if (held_[i] == 0) free_.push_back(i);
  }
  const std::size_t count = free_.size();
  // Stiffness across a held sum changes no step along it, and hides any curvature the wrong way.
  const double across = sum_held_ == 0 ? 0 : 100 * region.stiffness[region.first];
  for (std::size_t a = 0; a < count; ++a) {
    const std::size_t i = free_[a];
    normal_[a] = is_summed(region, i) ? 1 : 0;
    for (std::size_t b = 0; b <= a; ++b) {
      factor_[a * count + b] = hessian_[i * size + free_[b]] + across * normal_[a] * normal_[b];
    }
    factor_[a * count + a] += damping * region.stiffness[i];
    direction_[a] = -slope_[i];
  }
  if (!cholesky_factor(factor_.data(), count)) return false;
  cholesky_solve(factor_.data(), count, direction_.data());
  multiplier_ = 0;
  if (sum_held_ == 0) return true;
  cholesky_solve(factor_.data(), count, normal_.data());
  double drift = 0;
  double give = 0;
  for (std::size_t a = 0; a < count; ++a) {
    if (!is_summed(region, free_[a])) continue;
    drift += direction_[a];
    give += normal_[a];
  }
  if (give > 0) multiplier_ = drift / give;
  for (std::size_t a = 0; a < count; ++a) direction_[a] -= multiplier_ * normal_[a];
  return true;
}

// Follows the direction, and holds the first bound that it meets. True if it met none.
bool ConstrainedNewton::move_within(std::span<const double> x, const Region& region) {
  double share = 1;
  int* blocker = nullptr;
  int side = 0;
  const auto consider = [&](double at, double change, double low, double high, int* held) {
    const double room = std::max(change < 0 ? at - low : high - at, 0.0);
    if (room < share * std::abs(change)) {
      share = room / std::abs(change);
      blocker = held;
      side = change < 0 ? -1 : 1;
    }
  };
  double drift = 0;
  for (std::size_t a = 0; a < free_.size(); ++a) {
    const std::size_t i = free_[a];
    consider(x[i] + step_[i], direction_[a], region.lower[i], region.upper[i], &held_[i]);
    if (is_summed(region, i)) drift += direction_[a];
  }
  if (sum_held_ == 0) {
    const double sum = sum_of(region, x.data()) + sum_of(region, step_.data());
    consider(sum, drift, -region.largest_sum, region.largest_sum, &sum_held_);
  }
  for (std::size_t a = 0; a < free_.size(); ++a) step_[free_[a]] += share * direction_[a];
  if (blocker != nullptr) *blocker = side;
  return blocker == nullptr;
}

// Lets go of the bound that holds the model back most. False if none does.
bool ConstrainedNewton::release(const Region& region) {
  if (sum_held_ * multiplier_ < 0) {
    sum_held_ = 0;
    return true;
  }
  int* worst = nullptr;
  double most = 1e-14;
  for (std::size_t i = 0; i < step_.size(); ++i) {
    const double pull = held_[i] * (slope_[i] + (is_summed(region, i) ? multiplier_ : 0));
    if (pull > 0 && pull * pull > most * region.stiffness[i]) {
      most = pull * pull / region.stiffness[i];
      worst = &held_[i];
    }
  }
  if (worst != nullptr) *worst = 0;
  return worst != nullptr;
}

// False if the model, so damped, curves the wrong way on some face that the step crosses.
bool ConstrainedNewton::find_step(std::span<const double> x, const Region& region, double damping) {
  const double sum = sum_of(region, x.data());
  sum_held_ = std::abs(sum) < region.largest_sum - 1e-12 ? 0 : sum < 0 ? -1 : 1;
  for (std::size_t i = 0; i < x.size(); ++i) {
    const int side = x[i] <= region.lower[i] ? -1 : x[i] >= region.upper[i] ? 1 : 0;
    held_[i] = sum_held_ != 0 || side * gradient_[i] <= 0 ? side : 0;
  }
  std::ranges::fill(step_, 0.0);
  slope_ = gradient_;
  for (std::size_t turn = 0; turn < 4 * x.size() + 4; ++turn) {
    if (turn % 16 == 15) check_interrupt();
    if (!solve_face(region, damping)) return false;
    const bool arrived = move_within(x, region);
    update_slope(region, damping);
    if (arrived && !release(region)) break;
  }
  return true;
}

Minimum ConstrainedNewton::minimize(TwiceDifferentiable& function, std::span<double> x,
                                    const Region& region, double tolerance) {
  const std::size_t size = x.size();
  for (auto* vector : {&gradient_, &step_, &trial_, &direction_, &normal_}) vector->resize(size);
  for (auto* matrix : {&hessian_, &factor_}) matrix->resize(size * size);
  held_.resize(size);

  double best = function.value(x.data());
  double damping = 1e-3;
  int steps_astray = 0;
  int iteration = 0;
  for (; iteration < kMostIterations && std::isfinite(best); ++iteration) {
    check_interrupt();
    function.derivatives(x.data(), gradient_.data(), hessian_.data());
    while (!find_step(x, region, damping)) {
      damping = std::max(damping * 4, 1e-3);
      if (damping > kMostDamping) return {best, iteration, false};
    }
    double promised = 0;
    for (std::size_t i = 0; i < size; ++i) promised -= step_[i] * (gradient_[i] + slope_[i]) / 2;
    if (!(promised > 0)) break;

    double value = best;
    double share = 1;
    int retreats = 0;
    for (;; share /= 3) {
      for (std::size_t i = 0; i < size; ++i) {
        const double bound = held_[i] < 0 ? region.lower[i] : region.upper[i];
        const double moved = std::clamp(x[i] + share * step_[i], region.lower[i], region.upper[i]);
        trial_[i] = held_[i] != 0 && retreats == 0 ? bound : moved;
      }
      value = function.value(trial_.data());
      if (value <= best - 1e-4 * share * promised) break;
      if (share * promised < tolerance || ++retreats > kMostRetreats) break;
    }
    const double gain = (best - value) / promised;
    if (value <= best) {
      best = value;
      std::ranges::copy(trial_, x.begin());
    } else if (share * promised < tolerance) {
      break;
    } else {
      function.value(x.data());
    }
    steps_astray = function.is_astray(x.data()) ? steps_astray + 1 : 0;
    if (steps_astray == kMostStepsAstray) break;
    // Heavy damping makes any step look spent, but then the step gains more than it promised.
    if (promised < tolerance && (gain < 1.2 || promised < tolerance * 1e-3)) break;
    damping = retreats > 0 ? std::max(damping, 3e-3) / share
                           : std::max(damping * (gain > 0.7 ? 0.1 : 0.5), kLeastDamping);
  }
  return {best, iteration, iteration < kMostIterations};
}

}  // namespace waycast
