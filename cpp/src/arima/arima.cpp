#include "waycast/arima.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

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
// Within a twentieth of a standard error, for where each evaluation is dear.
constexpr MinimizeOptions kPolish{.tolerance = 2e-3, .refresh_above = 1, .max_evaluations = 400};
constexpr std::size_t kLongSeries = 5000;
// With gaps, past this length times the square of the states, one exact pass takes about a second.
constexpr double kMostGappedWork = 5e8;
constexpr double kMostDoubt = 1e6;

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

Minimum descend(ArmaObjective& objective, std::vector<double>& point, const ArmaOrder& order,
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
  return minimizer.minimize(objective, point, lower, upper, options);
}

// Mixed models have several optima, which lie along the ridge where an AR and an MA root cancel.
std::vector<double> best_start(ArmaObjective& objective, const Data& data, const ArmaOrder& order) {
  std::vector<std::vector<double>> starts(1, std::vector<double>(objective.size()));
  const ArmaPass pass = data.pass(order, ArmaFilter::conditional);
  if (!data.settings.conditional && pass.length > 2 * (pass.states + objective.size())) {
    ArmaObjective least_squares(pass);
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
    const double value = descend(objective, starts[i], order, kInnerBound, kQuick).value;
    if (value < least - 0.01) {
      least = value;
      best = i;
    }
  }
  return starts[best];
}

// Sets `scaled` to the best coefficients, and returns their variances.
std::vector<double> maximise(const Data& data, const ArmaOrder& order, const ArmaEstimate* start,
                             std::vector<double>& scaled, ArimaFit& fit) {
  // The model that a search chose keeps to the search's rule on roots.
  const double least_root = start != nullptr && std::isfinite(start->aicc) ? kLeastRoot : 0;
  ArmaObjective quick(data.pass(order, data.quick_filter()));
  auto point = start != nullptr ? start_from(*start, order, data.covariate_count)
                                : best_start(quick, data, order);
  if (quick.roots_beyond(point.data(), least_root)) quick.keep_roots_beyond(least_root);
  const bool bridged = data.quick_filter() != data.filter();
  const MinimizeOptions options = bridged || data.length > kLongSeries ? kPolish : kPrecise;
  Minimum found = descend(quick, point, order, kInnerBound, options);
  const auto finish = [&](ArmaObjective& objective) {
    found = descend(objective, point, order, kOuterBound, options);
  };
  const ArmaPass pass = data.pass(order, data.filter());
  const auto states = static_cast<double>(pass.states);
  fit.approximate = bridged && static_cast<double>(pass.length) * states * states > kMostGappedWork;
  if (bridged && !fit.approximate) {
    ArmaObjective exact(pass);
    if (exact.roots_beyond(point.data(), least_root)) exact.keep_roots_beyond(least_root);
    finish(exact);
  } else if (!found.converged ||
             std::ranges::any_of(std::span(point).first(order.terms()),
                                 [](double partial) { return std::abs(partial) >= kInnerBound; })) {
    finish(quick);
  }
  require(std::isfinite(found.value),
          "the likelihood is not finite: the series has too few usable values for these orders");
  fit.converged = found.converged;
  scaled.resize(point.size());
  quick.to_coefficients(point.data(), scaled.data());
  return quick.variances(point.data());
}

// A place in the season that was never observed may be anywhere that the others are.
double doubt_of(const ScaledRegression& regression) {
  const auto n = static_cast<double>(regression.y.size());
  const double mean = std::reduce(regression.y.begin(), regression.y.end()) / n;
  double squares = 0;
  for (const double value : regression.y) squares += (value - mean) * (value - mean);
  return std::min(squares / n, kMostDoubt);
}

// `scaled` holds the coefficients on the scaled series, and `fit` those in the original units. The
// variance and the likelihood come from the same run as the fitted values, so the three agree.
void run_filter(const Data& data, const ArmaOrder& order, const std::vector<double>& scaled,
                ArimaFit& fit) {
  const ScaledRegression& regression = data.regression(order.constant);
  ArimaRegression mean{regression.offset, 0, {}};
  auto weight = fit.coefficients.begin() + static_cast<std::ptrdiff_t>(order.terms());
  if (order.constant) (data.delta.empty() ? mean.intercept : mean.drift) = *weight++;
  mean.weights.assign(weight, fit.coefficients.end());

  const bool conditional = data.settings.conditional;
  ArmaPass pass =
      data.pass(order, conditional ? ArmaFilter::conditional : ArmaFilter::gapped, true);
  std::vector<double> work(arma_work_vectors(pass));
  double squares = 0;
  double log_variances = 0;
  pass.doubt = data.pins.empty() ? 0 : doubt_of(regression);
  pass.coefficients = scaled.data();
  pass.sets = pass.width = 1;
  pass.work = work.data();
  pass.squares = &squares;
  pass.log_variances = &log_variances;
  pass.used = &fit.observations;
  fit.fitted.assign(data.y.size(), kMissing);
  auto filter = std::make_unique<ArimaFilter>(pass, regression.scale, std::move(mean),
                                              data.x.data(), fit.fitted.data());
  const auto n = static_cast<double>(fit.observations);
  fit.loglik =
      -arma_deviance(squares, log_variances, fit.observations) / 2 - n * std::log(regression.scale);
  fit.sigma2 =
      squares / (n - static_cast<double>(scaled.size())) * regression.scale * regression.scale;
  filter->set_variance(fit.sigma2);
  for (std::size_t t = data.length; t < data.y.size(); ++t) {
    if (t % 256 == 0) check_interrupt();
    const double* row = data.x.data() + t * data.covariate_count;
    filter->predict(1, row, &fit.fitted[t], nullptr);
    filter->push(kMissing, row);
  }
  fit.state = std::move(filter);
}

}  // namespace

ArimaProblem::ArimaProblem(Series y, MatrixView x, ArimaSettings settings)
    : data_(std::make_shared<const Data>(y, x, settings)) {}

ArmaEstimate ArimaProblem::screen(ArmaOrder order, const ArmaEstimate* neighbour) const {
  ArmaObjective objective(data_->pass(order, data_->quick_filter()));
  ArmaEstimate estimate{order, std::vector<double>(objective.size()), -HUGE_VAL, HUGE_VAL};
  if (data_->observations(order) <= objective.size() + 2) return estimate;
  if (neighbour != nullptr) estimate.point = start_from(*neighbour, order, data_->covariate_count);
  const double value = descend(objective, estimate.point, order, kInnerBound, kQuick).value;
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
  const std::size_t size = order.terms() + (order.constant ? 1 : 0) + data_->covariate_count;
  require(data_->observations(order) > size,
          "the series is too short for these orders: after differencing, it needs more "
          "observations than coefficients");
  ArimaFit fit;
  std::vector<double> scaled;
  fit.standard_errors = maximise(*data_, order, start, scaled, fit);
  const ScaledRegression& regression = data_->regression(order.constant);
  const auto n = static_cast<double>(data_->observations(order));
  const double spare = n - static_cast<double>(size);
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
