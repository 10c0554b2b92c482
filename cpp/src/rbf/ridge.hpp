#pragma once

#include <cstddef>
#include <vector>

namespace waycast::rbf {

/// The sums of products of some rows, each holding `features` features, a 1, and the target.
struct CrossProducts {
  explicit CrossProducts(std::size_t count) : features(count), sums((count + 2) * (count + 2)) {}
  double at(std::size_t i, std::size_t j) const { return sums[i * (features + 2) + j]; }
  double rows() const { return at(features, features); }
  /// Of weights for the features, followed by an intercept.
  double squared_error(const std::vector<double>& weights) const;
  CrossProducts& operator+=(const CrossProducts& other);

  std::size_t features;
  std::vector<double> sums;
};

/// Least squares plus a penalty times the squared weights; the intercept is free.
///
/// The normal equations are made tridiagonal once, after which a penalty is tried in linear time.
class Ridge {
 public:
  explicit Ridge(const CrossProducts& products);

  /// A smaller penalty would be lost in the rounding of the products.
  double least_penalty() const { return least_penalty_; }
  /// The one with the least `cross_validation`, for a target of about unit variance.
  double best_penalty() const;
  /// Generalised cross-validation's estimate of the mean squared error on new rows.
  double cross_validation(double penalty) const;
  /// The effective number of parameters.
  double freedom(double penalty) const;
  /// The weights, followed by the intercept.
  std::vector<double> solve(double penalty) const;

 private:
  struct Solution {
    std::vector<double> weights;
    double freedom;
  };
  Solution solve_rotated(double penalty) const;
  void reflect(std::size_t column, std::vector<double>& values) const;

  double rows_;
  double target_squares_;
  double least_penalty_;
  std::vector<double> means_;  // of the features, the 1 and the target
  std::vector<double> reflectors_;
  std::vector<double> reflector_scales_;
  std::vector<double> diagonal_;
  std::vector<double> beside_;
  std::vector<double> rotated_targets_;
};

}  // namespace waycast::rbf
