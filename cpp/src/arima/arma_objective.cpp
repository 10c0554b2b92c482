#include "arima/arma_objective.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <utility>

#include "numerics/gram_kernels.hpp"
#include "numerics/polynomial.hpp"
#include "waycast/forecaster.hpp"
#include "waycast/parallel.hpp"

namespace waycast {
namespace {

constexpr double kGradientStep = 1e-7;
constexpr double kHessianStep = 2e-4;
// With the centre, they fill 64 lanes but one.
constexpr std::size_t kBendsAtOnce = 31;
// Keeps the logarithm finite when the fit is perfect.
constexpr double kLeastSquares = 1e-20;

struct Factor {
  std::size_t count;
  double sign;
  std::size_t spacing;
};

std::array<Factor, 4> factors(const ArmaPass& pass) {
  return {{{pass.p, 1, 1},
           {pass.q, -1, 1},
           {pass.seasonal_p, 1, pass.season_length},
           {pass.seasonal_q, -1, pass.season_length}}};
}

}  // namespace

double arma_deviance(double squares, double log_variances, std::size_t used) {
  const auto n = static_cast<double>(used);
  return n * (std::log(2 * std::numbers::pi * (squares + kLeastSquares) / n) + 1) + log_variances;
}

ArmaObjective::ArmaObjective(const ArmaPass& pass)
    : pass_(pass),
      size_(pass.p + pass.q + pass.seasonal_p + pass.seasonal_q + pass.regressors),
      point_(size_),
      base_(size_),
      moved_(size_),
      work_(arma_work_vectors(pass) * padded<double>(1)) {}

void ArmaObjective::to_coefficients(const double* x, double* out) const {
  std::copy_n(x, size_, out);
  for (const Factor& factor : factors(pass_)) {
    partials_to_weights({out, factor.count});
    for (std::size_t i = 0; i < factor.count; ++i) *out++ *= factor.sign;
  }
}

bool ArmaObjective::roots_beyond(const double* x, double modulus) const {
  for (const Factor& factor : factors(pass_)) {
    Scratch weights(factor.count);
    std::copy_n(x, factor.count, weights.data());
    x += factor.count;
    partials_to_weights({weights.data(), factor.count});
    const double radius = std::pow(modulus, static_cast<double>(factor.spacing));
    if (!roots_lie_beyond({weights.data(), factor.count}, radius)) return false;
  }
  return true;
}

void ArmaObjective::set_lanes(const double* coefficients, std::size_t sets) {
  pass_.sets = sets;
  pass_.width = padded<double>(sets);
  coefficients_.resize(size_ * pass_.width);
  for (std::size_t i = 0; i < size_; ++i) {
    std::fill_n(&coefficients_[i * pass_.width], pass_.width, coefficients[i]);
  }
}

void ArmaObjective::run(bool with_changes) {
  squares_.resize(pass_.width);
  log_variances_.resize(pass_.width);
  if (with_changes) changes_.resize(pass_.length * pass_.width);
  pass_.coefficients = coefficients_.data();
  pass_.work = work_.data();
  pass_.squares = squares_.data();
  pass_.log_variances = log_variances_.data();
  pass_.error_changes = with_changes ? changes_.data() : nullptr;
  pass_.used = &used_;
  WAYCAST_KERNEL(arma_likelihoods)(pass_);
}

double ArmaObjective::value(std::size_t set) const {
  return arma_deviance(squares_[set], log_variances_[set], used_);
}

// Lane 0 holds the point, and each further lane moves one parameter a little.
double ArmaObjective::evaluate(const double* x, double* gradient, double* curvature) {
  if (least_root_ > 0 && !roots_beyond(x, least_root_)) return HUGE_VAL;
  to_coefficients(x, base_.data());
  set_lanes(base_.data(), size_ + 1);
  const std::size_t width = pass_.width;
  std::copy_n(x, size_, point_.begin());
  for (std::size_t j = 0; j < size_; ++j) {
    point_[j] += kGradientStep;
    to_coefficients(point_.data(), moved_.data());
    point_[j] = x[j];
    for (std::size_t i = 0; i < size_; ++i) coefficients_[i * width + j + 1] = moved_[i];
  }
  run(curvature != nullptr);
  const double weight = static_cast<double>(used_) / (squares_[0] + kLeastSquares);
  const double result = value(0);
  double check = result;
  for (std::size_t j = 0; j < size_; ++j) {
    const double change =
        weight * (squares_[j + 1] - squares_[0]) + log_variances_[j + 1] - log_variances_[0];
    check += gradient[j] = change / kGradientStep;
  }
  if (!std::isfinite(check)) return HUGE_VAL;
  if (curvature != nullptr) {
    gram_.resize(width * width);
    WAYCAST_KERNEL(gram_doubles)(changes_.data(), pass_.length, size_ + 1, width, gram_.data());
    const double scale = 2 * weight / (kGradientStep * kGradientStep);
    for (std::size_t i = 0; i < size_; ++i) {
      for (std::size_t j = 0; j < size_; ++j) {
        curvature[i * size_ + j] = scale * gram_[(i + 1) * width + j + 1];
      }
    }
  }
  return result;
}

std::vector<double> ArmaObjective::variances(const double* x) {
  to_coefficients(x, base_.data());
  // Central second differences along each e_i, and each e_i + e_j.
  std::vector<std::pair<std::size_t, std::size_t>> directions;
  for (std::size_t i = 0; i < size_; ++i) {
    for (std::size_t j = 0; j <= i; ++j) directions.emplace_back(i, j);
  }
  std::vector<double> information(size_ * size_);
  for (std::size_t first = 0; first < directions.size(); first += kBendsAtOnce) {
    check_interrupt();
    const std::size_t count = std::min(kBendsAtOnce, directions.size() - first);
    set_lanes(base_.data(), 2 * count + 1);
    for (std::size_t set = 1; set < pass_.sets; ++set) {
      const auto [i, j] = directions[first + (set - 1) / 2];
      const double step = set % 2 == 0 ? kHessianStep : -kHessianStep;
      coefficients_[i * pass_.width + set] += step;
      if (j != i) coefficients_[j * pass_.width + set] += step;
    }
    run(false);
    const double centre = value(0);
    for (std::size_t k = 0; k < count; ++k) {
      const auto [i, j] = directions[first + k];
      information[i * size_ + j] =
          (value(2 * k + 1) + value(2 * k + 2) - 2 * centre) / (2 * kHessianStep * kHessianStep);
    }
  }
  for (const auto& [i, j] : directions) {
    double& bend = information[i * size_ + j];
    if (j != i) bend = (bend - information[i * size_ + i] - information[j * size_ + j]) / 2;
  }
  std::vector<double> result(size_, kMissing);
  if (!cholesky_factor(information.data(), size_)) return result;
  for (std::size_t i = 0; i < size_; ++i) {
    std::ranges::fill(moved_, 0);
    moved_[i] = 1;
    cholesky_solve(information.data(), size_, moved_.data());
    result[i] = moved_[i];
  }
  return result;
}

}  // namespace waycast
