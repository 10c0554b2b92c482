#include "waycast/kalman.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <tuple>

#include "core/series.hpp"
#include "numerics/log_product.hpp"
#include "waycast/archive.hpp"
#include "waycast/error.hpp"
#include "waycast/optimize.hpp"
#include "waycast/parallel.hpp"

namespace waycast {
namespace {

// The second state, the intercept, has no noise and is known. The two-state filter then comes down
// to these scalar recursions.
class NoisyLevel final : public ForecasterBase<NoisyLevel> {
 public:
  static constexpr std::string_view kKind = "kalman";

  explicit NoisyLevel(const KalmanParameters& p)
      : p_(p),
        level_(p.intercept / (1 - p.coefficient)),
        variance_(p.process_variance / (1 - p.coefficient * p.coefficient)) {}

  void push(double y, const double* /*x*/) override {
    if (!std::isnan(y)) {
      const double gain = variance_ / (variance_ + p_.observation_variance);
      level_ += gain * (y - level_);
      variance_ = gain * p_.observation_variance;
    }
    advance(level_, variance_);
  }

  void predict(std::size_t h, const double* /*x*/, double* mean, double* variance) const override {
    double level = level_;
    double spread = variance_;
    for (std::size_t step = 0; step < h; ++step) {
      mean[step] = level;
      if (variance != nullptr) variance[step] = spread + p_.observation_variance;
      advance(level, spread);
    }
  }

  void save(Writer& writer) const override {
    writer.numbers(std::array{p_.coefficient, p_.intercept, p_.process_variance,
                              p_.observation_variance, level_, variance_});
  }

  static std::unique_ptr<Forecaster> restore(Reader& reader) {
    const auto saved = reader.numbers(6);
    auto model =
        std::make_unique<NoisyLevel>(KalmanParameters{saved[0], saved[1], saved[2], saved[3]});
    model->level_ = saved[4];
    model->variance_ = saved[5];
    return model;
  }

 private:
  void advance(double& level, double& variance) const {
    level = p_.coefficient * level + p_.intercept;
    variance = p_.coefficient * p_.coefficient * variance + p_.process_variance;
  }

  KalmanParameters p_;
  double level_;
  double variance_;
};

const Restorer kNoisyLevelRestorer(NoisyLevel::kKind, NoisyLevel::restore);

// The search is over `atanh(coefficient)` and `log(1 + observation / process variance)`.
using Point = std::array<double, 2>;
constexpr Point kLower{-6, 0};
constexpr Point kUpper{6, 16};

struct Candidate {
  KalmanParameters parameters;
  double loglik;
  // Minus the log-likelihood, less a constant that makes it free of the series' units.
  double cost;
};

// The likelihood with the mean and the common scale of the variances solved for.
class ProfiledLikelihood final : public Objective {
 public:
  ProfiledLikelihood(Series y, const KalmanParameters& given)
      : given_(given), count_(static_cast<double>(count_observed(y))), z_(y.begin(), y.end()) {
    for (const double value : y) centre_ += std::isnan(value) ? 0 : value / count_;
    for (const double value : y) unit_ = std::fmax(unit_, std::abs(value - centre_));
    if (unit_ == 0) unit_ = 1;
    for (double& value : z_) value = (value - centre_) / unit_;
  }

  bool is_free(std::size_t axis) const {
    if (axis == 0) return std::isnan(given_.coefficient);
    return std::isnan(given_.observation_variance) ||
           (std::isnan(given_.process_variance) && given_.observation_variance > 0);
  }

  Candidate at(Point point) const {
    check_interrupt();
    KalmanParameters p = given_;
    if (is_free(0)) p.coefficient = std::tanh(point[0]);
    double ratio = p.observation_variance > 0 ? p.observation_variance / p.process_variance : 0;
    if (is_free(1)) ratio = std::expm1(point[1]);
    if (std::isnan(p.process_variance) && p.observation_variance > 0) {
      ratio = std::max(ratio, 1e-12);
      p.process_variance = p.observation_variance / ratio;
    }
    const Sums sums = run(p.coefficient, ratio);
    const double mean = std::isnan(p.intercept)
                            ? sums.cross / sums.ones
                            : (p.intercept / (1 - p.coefficient) - centre_) / unit_;
    const double squares = std::max(sums.data - mean * (2 * sums.cross - mean * sums.ones), 1e-30);
    if (std::isnan(p.intercept)) p.intercept = (centre_ + unit_ * mean) * (1 - p.coefficient);
    if (std::isnan(p.process_variance)) p.process_variance = squares / count_ * unit_ * unit_;
    if (std::isnan(p.observation_variance)) p.observation_variance = ratio * p.process_variance;
    const double scale = p.process_variance / unit_ / unit_;
    const double cost =
        (count_ * std::log(2 * std::numbers::pi * scale) + sums.log_determinant + squares / scale) /
        2;
    return {p, -cost - count_ * std::log(unit_), cost};
  }

  // With two variables, differences cost little more than analytic derivatives would.
  double evaluate(const double* x, double* gradient, double* curvature) override {
    constexpr double kStep = 1e-4;
    const double centre = at({x[0], x[1]}).cost;
    if (!std::isfinite(centre)) return HUGE_VAL;
    Point ahead{};
    Point bend{};
    for (std::size_t axis = 0; axis < 2; ++axis) {
      const auto moved = [&](double steps) {
        Point point{x[0], x[1]};
        point[axis] += steps * kStep;
        return is_free(axis) ? at(point).cost - centre : 0;
      };
      ahead[axis] = moved(1);
      bend[axis] = moved(2) - 2 * ahead[axis];
      gradient[axis] = (ahead[axis] - bend[axis] / 2) / kStep;
    }
    if (curvature == nullptr) return centre;
    const double twist = at({x[0] + kStep, x[1] + kStep}).cost - centre - ahead[0] - ahead[1];
    curvature[0] = std::abs(bend[0]) / (kStep * kStep) + 1e-3;
    curvature[3] = std::abs(bend[1]) / (kStep * kStep) + 1e-3;
    const double limit = 0.99 * std::sqrt(curvature[0] * curvature[3]);
    curvature[1] = curvature[2] = std::clamp(twist / (kStep * kStep), -limit, limit);
    return centre;
  }

 private:
  // Weighted products of the one-step errors of the data and of a series of ones.
  struct Sums {
    double data = 0, cross = 0, ones = 0, log_determinant = 0;
  };

  Sums run(double coefficient, double ratio) const {
    Sums sums;
    LogProduct determinant;
    double variance = 1 / (1 - coefficient * coefficient);
    double level = 0;
    double level_of_ones = 0;
    for (const double value : z_) {
      if (!std::isnan(value)) {
        const double precision = 1 / (variance + ratio);
        const double error = value - level;
        const double error_of_ones = 1 - level_of_ones;
        determinant.times(variance + ratio);
        sums.data += error * error * precision;
        sums.cross += error * error_of_ones * precision;
        sums.ones += error_of_ones * error_of_ones * precision;
        level += variance * precision * error;
        level_of_ones += variance * precision * error_of_ones;
        variance *= ratio * precision;
      }
      level *= coefficient;
      level_of_ones *= coefficient;
      variance = coefficient * coefficient * variance + 1;
    }
    sums.log_determinant = determinant.value();
    return sums;
  }

  KalmanParameters given_;
  double count_;
  std::vector<double> z_;
  double centre_ = 0;
  double unit_ = 0;
};

// The likelihood often has two peaks: a short memory with little noise, and a long one with much.
std::pair<Candidate, bool> maximize(ProfiledLikelihood& likelihood) {
  Candidate best = likelihood.at({0, 1});
  bool converged = true;
  Minimizer minimizer;
  for (const double noise : {0.1, 3.0}) {
    Point start{0, noise};
    double least = HUGE_VAL;
    for (const double memory : {-2.0, -0.5, 0.3, 1.0, 2.0, 3.0}) {
      const double cost = likelihood.at({memory, noise}).cost;
      if (cost < least) std::tie(least, start[0]) = std::pair(cost, memory);
    }
    const Minimum end = minimizer.minimize(likelihood, start, kLower, kUpper, {.refresh_above = 0});
    const Candidate found = likelihood.at(start);
    if (found.cost < best.cost) std::tie(best, converged) = std::pair(found, end.converged);
  }
  return {best, converged};
}

}  // namespace

KalmanFit fit_kalman(Series y, const KalmanParameters& given) {
  require_fittable(y);
  require(!(std::abs(given.coefficient) >= 1) && !(given.process_variance <= 0) &&
              !(given.observation_variance < 0),
          "the coefficient must be under 1 in size, and the variances positive");
  ProfiledLikelihood likelihood(y, given);
  const auto [best, converged] = maximize(likelihood);
  require(std::isfinite(best.loglik) && best.parameters.process_variance > 0,
          "the Kalman likelihood is not finite: the given values do not suit the series' size");
  auto state = std::make_unique<NoisyLevel>(best.parameters);
  auto fitted = replay(*state, y);
  return {std::move(state), std::move(fitted), best.parameters, best.loglik, converged};
}

}  // namespace waycast
