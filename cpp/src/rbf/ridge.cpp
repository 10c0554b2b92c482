#include "rbf/ridge.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <numeric>

namespace waycast::rbf {
namespace {

// Plain GCV now and then picks far too small a penalty; counting each parameter 1.4 times is the
// usual guard.
constexpr double kParameterCost = 1.4;
// A few noisy rows can still favour huge weights that cancel. So the penalty stays above this,
// times the mean squared error, over the rows: as if a weight's variance were at most rows / 500.
constexpr double kCaution = 500;

}  // namespace

double CrossProducts::squared_error(const std::vector<double>& weights) const {
  const std::size_t target = features + 1;
  double total = at(target, target);
  for (std::size_t i = 0; i < target; ++i) {
    const double* row = &sums[i * (features + 2)];
    const double fitted = std::transform_reduce(weights.begin(), weights.end(), row, 0.0);
    total += weights[i] * (fitted - 2 * row[target]);
  }
  return std::max(total, 0.0);
}

CrossProducts& CrossProducts::operator+=(const CrossProducts& other) {
  std::ranges::transform(sums, other.sums, sums.begin(), std::plus{});
  return *this;
}

Ridge::Ridge(const CrossProducts& products) : rows_(products.rows()) {
  const std::size_t p = products.features;
  for (std::size_t i = 0; i < p + 2; ++i) means_.push_back(products.at(p, i) / rows_);
  const auto centred = [&](std::size_t i, std::size_t j) {
    return products.at(i, j) - rows_ * means_[i] * means_[j];
  };
  target_squares_ = centred(p + 1, p + 1);
  least_penalty_ = 1e-13 * rows_ * static_cast<double>(p);
  for (std::size_t i = 0; i < p; ++i) rotated_targets_.push_back(centred(i, p + 1));

  const auto size = static_cast<Eigen::Index>(p);
  const Eigen::Tridiagonalization<Eigen::MatrixXd> form(
      Eigen::MatrixXd::NullaryExpr(size, size, [&](Eigen::Index i, Eigen::Index j) {
        return centred(static_cast<std::size_t>(j), static_cast<std::size_t>(i));
      }));
  reflectors_.assign(form.packedMatrix().data(), form.packedMatrix().data() + p * p);
  const Eigen::VectorXd scales = form.householderCoefficients();
  reflector_scales_.assign(scales.begin(), scales.end());
  for (std::size_t i = 0; i < p; ++i) {
    diagonal_.push_back(reflectors_[i * p + i]);
    if (i + 1 == p) break;
    beside_.push_back(reflectors_[i * p + i + 1]);
    reflectors_[i * p + i + 1] = 1;
    reflect(i, rotated_targets_);
  }
}

void Ridge::reflect(std::size_t column, std::vector<double>& values) const {
  const std::size_t p = rotated_targets_.size();
  const double* direction = &reflectors_[column * p];
  double along = 0;
  for (std::size_t i = column + 1; i < p; ++i) along += direction[i] * values[i];
  along *= reflector_scales_[column];
  for (std::size_t i = column + 1; i < p; ++i) values[i] -= along * direction[i];
}

// LDL' of the tridiagonal matrix; the backward pass also gives the diagonal of its inverse.
Ridge::Solution Ridge::solve_rotated(double penalty) const {
  const std::size_t p = diagonal_.size();
  std::vector<double> weights = rotated_targets_;
  std::vector<double> per_pivot(p);
  for (std::size_t i = 0; i < p; ++i) {
    double pivot = diagonal_[i] + penalty;
    if (i > 0) {
      const double ratio = beside_[i - 1] * per_pivot[i - 1];
      pivot -= ratio * beside_[i - 1];
      weights[i] -= ratio * weights[i - 1];
    }
    per_pivot[i] = 1 / std::max(pivot, penalty);
  }
  double inverse = per_pivot[p - 1];
  double trace = inverse;
  weights[p - 1] *= inverse;
  for (std::size_t i = p - 1; i-- > 0;) {
    const double ratio = beside_[i] * per_pivot[i];
    weights[i] = weights[i] * per_pivot[i] - ratio * weights[i + 1];
    inverse = per_pivot[i] + ratio * ratio * inverse;
    trace += inverse;
  }
  return {std::move(weights), 1 + static_cast<double>(p) - penalty * trace};
}

double Ridge::freedom(double penalty) const { return solve_rotated(penalty).freedom; }

double Ridge::cross_validation(double penalty) const {
  const auto [weights, used] = solve_rotated(penalty);
  double squares = target_squares_;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    squares -= weights[i] * (rotated_targets_[i] + penalty * weights[i]);
  }
  const double spare = rows_ - kParameterCost * used;
  // The floor keeps rounding from deciding between fits that are all exact.
  return spare > 0 ? rows_ * (std::max(squares, 0.0) + 1e-9 * rows_) / (spare * spare) : HUGE_VAL;
}

double Ridge::best_penalty() const {
  double best = 100 * rows_;
  double least = HUGE_VAL;
  double penalty = best;
  for (int half_decades = 0; half_decades <= 22; ++half_decades, penalty /= std::sqrt(10.0)) {
    const double score = cross_validation(penalty);
    if (penalty < kCaution * score / rows_) continue;
    if (score < least * (1 - 1e-6)) {
      least = score;
      best = penalty;
    }
  }
  return best;
}

std::vector<double> Ridge::solve(double penalty) const {
  auto weights = solve_rotated(penalty).weights;
  for (std::size_t column = beside_.size(); column-- > 0;) reflect(column, weights);
  const double at_means = std::inner_product(weights.begin(), weights.end(), means_.begin(), 0.0);
  weights.push_back(means_.back() - at_means);
  return weights;
}

}  // namespace waycast::rbf
