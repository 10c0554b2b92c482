#include "waycast/arima.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "arima/arima_data.hpp"
#include "arima/arima_filter.hpp"
#include "arima/arma_objective.hpp"
#include "waycast/error.hpp"
#include "waycast/parallel.hpp"

namespace waycast {
namespace {

using Data = ArimaProblem::Data;

constexpr double kLeastRoot = 1.01;
// The likelihood is flat where an MA root reaches 1, and a step that lands there would stay. So the
// optimiser keeps well inside at first; a search would reject anything beyond anyway.
constexpr double kInnerBound = 0.995;
constexpr double kOuterBound = 0.999999;
constexpr MinimizeOptions kQuick{.tolerance = 2e-3, .refresh_above = 1, .max_evaluations = 60};
constexpr MinimizeOptions kPrecise{.tolerance = 1e-9, .refresh_above = 1, .max_evaluations = 400};

std::array<std::size_t, 4> counts(const ArmaOrder& order) {
  return {order.p, order.q, order.seasonal_p, order.seasonal_q};
}

// Partial autocorrelations stay valid when the last is dropped or a zero is added.
std::vector<double> start_from(const ArmaEstimate& other, const ArmaOrder& order,
                               std::size_t covariates) {
  require(other.point.size() == other.order.terms() + (other.order.constant ? 1 : 0) + covariates,
          "the starting estimate belongs to another problem");
  std::vector<double> point;
  const double* from = other.point.data();
  for (std::size_t factor = 0; factor < 4; ++factor) {
    const std::size_t had = counts(other.order)[factor];
    for (std::size_t i = 0; i < counts(order)[factor]; ++i) point.push_back(i < had ? from[i] : 0);
    from += had;
  }
  const bool same_regression = order.constant == other.order.constant;
  for (std::size_t k = 0; k < covariates + (order.constant ? 1 : 0); ++k) {
    point.push_back(same_regression ? from[k] : 0);
  }
  return point;
}

double descend(ArmaObjective& objective, std::vector<double>& point, const ArmaOrder& order,
               double bound, MinimizeOptions options) {
  // The likelihood and its rounding grow with the series, so the optimiser's thresholds do too.
  const double growth = std::max(1.0, static_cast<double>(objective.length()) / 1000);
  options.refresh_above *= growth;
  options.tolerance = std::max(options.tolerance, kPrecise.tolerance * growth * growth);
  thread_local Minimizer minimizer;
  std::vector<double> lower(point.size(), -HUGE_VAL);
  std::vector<double> upper(point.size(), HUGE_VAL);
  std::fill_n(lower.begin(), order.terms(), -bound);
  std::fill_n(upper.begin(), order.terms(), bound);
  return minimizer.minimize(objective, point, lower, upper, options).value;
}

// Mixed models have several optima, which lie along the ridge where an AR and an MA root cancel.
std::vector<double> best_start(ArmaObjective& objective, const ArmaPass& pass,
                               const ArmaOrder& order) {
  std::vector<std::vector<double>> starts(1, std::vector<double>(objective.size()));
  if (pass.filter != ArmaFilter::conditional &&
      pass.length > 2 * (pass.states + objective.size())) {
    ArmaPass conditional = pass;
    conditional.filter = ArmaFilter::conditional;
    ArmaObjective least_squares(conditional);
    descend(least_squares, starts.emplace_back(objective.size()), order, 0.95, kQuick);
  }
  for (const double root : {0.9, -0.9, 0.5, -0.5}) {
    if (order.p > 0 && order.q > 0) {
      auto& start = starts.emplace_back(objective.size());
      start[0] = start[order.p] = root;
    }
    if (order.p > 1 && order.q > 1) {
      auto& start = starts.emplace_back(objective.size());
      start[0] = start[order.p] = root;
      start[1] = start[order.p + 1] = -0.8;
    }
    if (order.seasonal_p > 0 && order.seasonal_q > 0 && std::abs(root) > 0.5) {
      auto& start = starts.emplace_back(objective.size());
      start[order.p + order.q] = start[order.p + order.q + order.seasonal_p] = root;
    }
  }
  std::size_t best = 0;
  double least = HUGE_VAL;
  for (std::size_t i = 0; i < starts.size(); ++i) {
    const double value = descend(objective, starts[i], order, kInnerBound, kQuick);
    if (value < least - 0.01) {
      least = value;
      best = i;
    }
  }
  return starts[best];
}

// `scaled` holds the coefficients on the scaled series, and `fit` those in the original units.
void run_filter(const Data& data, const ArmaOrder& order, std::vector<double>& scaled,
                ArimaFit& fit) {
  const ScaledRegression& regression = data.regression(order.constant);
  ArimaRegression mean{regression.offset, 0, {}};
  auto weight = fit.coefficients.begin() + static_cast<std::ptrdiff_t>(order.terms());
  if (order.constant) (data.delta.empty() ? mean.intercept : mean.drift) = *weight++;
  mean.weights.assign(weight, fit.coefficients.end());

  ArmaPass pass = data.pass(order, true);
  std::vector<double> work(arma_work_vectors(pass));
  pass.coefficients = scaled.data();
  pass.sets = pass.width = 1;
  pass.work = work.data();
  auto filter = std::make_unique<ArimaFilter>(pass, regression.scale, std::move(mean), fit.sigma2);
  fit.fitted.assign(data.y.size(), kMissing);
  for (std::size_t t = filter->time(); t < data.y.size(); ++t) {
    if (t % 256 == 0) check_interrupt();
    const double* row = data.x.data() + t * data.covariate_count;
    if (!filter->diffuse()) filter->predict(1, row, &fit.fitted[t], nullptr);
    filter->push(data.y[t], row);
  }
  fit.state = std::move(filter);
}

}  // namespace

ArimaProblem::ArimaProblem(Series y, MatrixView x, ArimaSettings settings)
    : data_(std::make_shared<const Data>(y, x, settings)) {}

ArmaEstimate ArimaProblem::screen(ArmaOrder order, const ArmaEstimate* neighbour) const {
  ArmaObjective objective(data_->pass(order, false));
  ArmaEstimate estimate{order, std::vector<double>(objective.size()), -HUGE_VAL, HUGE_VAL};
  if (data_->observations(order) <= objective.size() + 2) return estimate;
  if (neighbour != nullptr) estimate.point = start_from(*neighbour, order, data_->covariate_count);
  const double value = descend(objective, estimate.point, order, kInnerBound, kQuick);
  if (!std::isfinite(value)) return estimate;
  // Conditional fits of different orders count different errors, so all are scaled to one length.
  const auto n = static_cast<double>(data_->observations({}));
  const double deviance = value * n / static_cast<double>(objective.used());
  estimate.loglik = -deviance / 2 - n * std::log(data_->regression(order.constant).scale);
  const auto k = static_cast<double>(objective.size() + 1);
  if (objective.roots_beyond(estimate.point.data(), kLeastRoot)) {
    estimate.aicc = -2 * estimate.loglik + 2 * k * n / (n - k - 1);
  }
  return estimate;
}

ArimaFit ArimaProblem::fit(ArmaOrder order, const ArmaEstimate* start) const {
  const ArmaPass pass = data_->pass(order, false);
  ArmaObjective objective(pass);
  const std::size_t size = objective.size();
  require(data_->observations(order) > size,
          "the series is too short for these orders: after differencing, it needs more "
          "observations than coefficients");
  auto point = start != nullptr ? start_from(*start, order, data_->covariate_count)
                                : best_start(objective, pass, order);
  descend(objective, point, order, kInnerBound, kPrecise);
  const double value = descend(objective, point, order, kOuterBound, kPrecise);
  require(std::isfinite(value) && objective.used() > size,
          "the likelihood is not finite: the series has too few usable values for these orders");

  const ScaledRegression& regression = data_->regression(order.constant);
  std::vector<double> scaled(size);
  objective.to_coefficients(point.data(), scaled.data());
  ArimaFit fit;
  // Its first lane leaves the objective at the optimum, whatever trial came last.
  fit.standard_errors = objective.variances(point.data());
  fit.observations = objective.used();
  const auto n = static_cast<double>(fit.observations);
  const double spare = n - static_cast<double>(size);
  fit.loglik = -value / 2 - n * std::log(regression.scale);
  fit.sigma2 = objective.squares() / spare * regression.scale * regression.scale;
  fit.coefficients = scaled;
  for (std::size_t i = 0; i < size; ++i) {
    double& error = fit.standard_errors[i];
    error = std::sqrt(data_->settings.conditional ? error * n / spare : error);
    if (i < order.terms()) continue;
    const std::size_t k = i - order.terms();
    fit.coefficients[i] = regression.start[k] + scaled[i] * regression.unit[k];
    error *= regression.unit[k];
  }
  run_filter(*data_, order, scaled, fit);
  return fit;
}

}  // namespace waycast
