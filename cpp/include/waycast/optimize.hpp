#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace waycast {

/// A smooth function to minimise, with a cheap guess at its Hessian (Gauss-Newton or Fisher).
class Objective {
 public:
  virtual ~Objective() = default;
  /// Returns the value, or infinity where `x` is infeasible. Fills `gradient` and, unless it is
  /// null, the full square `curvature`, which must be positive semi-definite.
  virtual double evaluate(const double* x, double* gradient, double* curvature) = 0;
};

struct MinimizeOptions {
  /// Stop when a full step promises less than this decrease.
  double tolerance = 1e-6;
  /// After a decrease above this the objective's curvature is used again; below it, BFGS updates
  /// learn the part that the guess leaves out.
  double refresh_above = 1;
  int max_evaluations = 200;
};

struct Minimum {
  double value = 0;
  int evaluations = 0;
  bool converged = false;
};

/// Damped quasi-Newton steps within a box. It keeps its work space between calls, and allocates
/// nothing while it iterates.
class Minimizer {
 public:
  Minimum minimize(Objective& objective, std::span<double> x, std::span<const double> lower,
                   std::span<const double> upper, const MinimizeOptions& options);

 private:
  double propose(std::span<const double> x, std::span<const double> lower,
                 std::span<const double> upper, double damping);
  bool solve_free(double damping);
  void learn_curvature();

  std::vector<double> gradient_, curvature_, trial_, trial_gradient_, trial_curvature_;
  std::vector<double> step_, factor_, solution_;
  std::vector<std::size_t> free_;
};

/// Overwrites the lower triangle of the row-major `matrix` with its Cholesky factor, holding the
/// reciprocals on the diagonal. False unless it is positive definite. For small sizes in hot loops.
bool cholesky_factor(double* matrix, std::size_t size);
void cholesky_solve(const double* factor, std::size_t size, double* vector);

}  // namespace waycast
