#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "waycast/optimize.hpp"

namespace waycast {

/// A function with an exact Hessian, whose value is cheaper than its derivatives.
class TwiceDifferentiable {
 public:
  virtual ~TwiceDifferentiable() = default;
  /// Infinity or NaN where `x` is infeasible.
  virtual double value(const double* x) = 0;
  /// At the point last given to `value`. The Hessian is a full square.
  virtual void derivatives(const double* x, double* gradient, double* hessian) = 0;
  /// Whether a minimum near `x` would be of no use. A search that stays at such points is ended.
  virtual bool is_astray(const double* x) const = 0;
};

/// A box, and a bound on the size of the sum of the variables from `first` up to `last`.
struct Region {
  std::vector<double> lower, upper;
  /// A typical second derivative by each variable, which sets how its steps are damped.
  std::vector<double> stiffness;
  std::size_t first = 0;
  std::size_t last = 0;
  double largest_sum = 0;
};

/// Damped Newton steps, each the solution of a quadratic programme by active sets. Unlike
/// `Minimizer` it can slide along a bound on a sum. It keeps its work space between calls.
class ConstrainedNewton {
 public:
  /// Moves the feasible `x` to a local minimum, and describes it. It stops after a step
  /// that promised less than `tolerance`.
  Minimum minimize(TwiceDifferentiable& function, std::span<double> x, const Region& region,
                   double tolerance);

 private:
  bool find_step(std::span<const double> x, const Region& region, double damping);
  bool solve_face(const Region& region, double damping);
  bool move_within(std::span<const double> x, const Region& region);
  bool release(const Region& region);
  void update_slope(const Region& region, double damping);

  std::vector<double> gradient_, hessian_, step_, slope_, trial_;
  std::vector<double> factor_, direction_, normal_;
  std::vector<std::size_t> free_;
  // For each variable, and for the sum: -1 when held at its lower bound, 1 at its upper, else 0.
  std::vector<int> held_;
  int sum_held_ = 0;
  double multiplier_ = 0;
};

}  // namespace waycast
