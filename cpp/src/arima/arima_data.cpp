#include "arima/arima_data.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "arima/diffuse_start.hpp"
#include "core/series.hpp"
#include "waycast/error.hpp"
#include "waycast/optimize.hpp"

namespace waycast {
namespace {

// The exact filter holds a covariance of this many states squared, in each of eight lanes.
constexpr std::size_t kMostExactStates = 1500;
constexpr const char* kTooManyStates =
    "the exact likelihood would need over 1,500 states; use conditional least squares "
    "(method=\"css\"), or take the season out with Profile";
constexpr std::size_t kMostTerms = 200;
// Up to this length times the season's square, the exact filter is quick even with gaps.
constexpr double kCheapGappedWork = 1e5;

bool takes_differences(ArmaFilter filter) {
  return filter == ArmaFilter::differenced || filter == ArmaFilter::bridged;
}

double dot(const double* a, const double* b, std::size_t size) {
  return std::inner_product(a, a + size, b, 0.0);
}

double root_mean_square(std::span<const double> values) {
  return std::sqrt(dot(values.data(), values.data(), values.size()) /
                   static_cast<double>(values.size()));
}

// Takes the least-squares fit out of the series. The second round removes the first's rounding.
void remove_regression(ScaledRegression& regression) {
  const std::size_t count = regression.regressors;
  const std::size_t length = regression.y.size();
  const std::size_t rows = regression.differenced_y.size();
  const auto column = [&](std::size_t k) { return &regression.differenced_x[k * rows]; };
  std::vector<double> gram(count * count);
  std::vector<double> step(count);
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t j = 0; j <= i; ++j) gram[i * count + j] = dot(column(i), column(j), rows);
    gram[i * count + i] += 1e-12 * static_cast<double>(rows);
  }
  require(cholesky_factor(gram.data(), count), "the covariates are collinear or not finite");
  regression.start.assign(count, 0);
  for (int round = 0; round < 2; ++round) {
    for (std::size_t k = 0; k < count; ++k) {
      step[k] = dot(column(k), regression.differenced_y.data(), rows);
    }
    cholesky_solve(gram.data(), count, step.data());
    for (std::size_t k = 0; k < count; ++k) {
      regression.start[k] += step[k] * regression.unit[k];
      for (std::size_t t = 0; t < rows; ++t) regression.differenced_y[t] -= step[k] * column(k)[t];
      for (std::size_t t = 0; t < length; ++t) {
        regression.y[t] -= step[k] * regression.x[k * length + t];
      }
    }
  }
}

}  // namespace

std::size_t arma_block_vectors(const ArmaPass& pass) {
  if (!takes_differences(pass.filter)) return pass.length;
  return std::min(pass.length, 256 + 8 * pass.states);
}

std::size_t arma_work_vectors(const ArmaPass& pass) {
  const std::size_t states = pass.states + 1;
  return arma_block_vectors(pass) + 20 * states +
         (pass.filter == ArmaFilter::gapped ? states * states : 0);
}

ArimaProblem::Data::Data(Series series, MatrixView covariates, ArimaSettings chosen)
    : settings(chosen),
      y(series.begin(), series.end()),
      x(covariates.data, covariates.data + covariates.rows * covariates.columns),
      covariate_count(covariates.columns),
      length(series.size()) {
  require_fittable(series);
  require(covariate_count == 0 || covariates.rows == y.size(),
          "the covariates need a row for each observation");
  require(settings.season_length >= 1 && settings.season_length <= 1'000'000 && settings.d <= 9 &&
              settings.seasonal_d <= 9,
          "the season length or the differencing is out of range");
  while (std::isnan(y[length - 1])) --length;
  for (const double value : series.first(length)) {
    steps.push_back(std::isnan(value) ? ArmaStep::missing : ArmaStep::observed);
  }
  gaps = length - count_observed(series);
  const std::size_t used_up = settings.d + settings.seasonal_d * settings.season_length;
  require(length > used_up, "the series is too short for this differencing");
  require(settings.conditional || used_up <= kMostExactStates, kTooManyStates);

  std::vector<double> polynomial{1};
  for (std::size_t round = 0; round < settings.d + settings.seasonal_d; ++round) {
    const std::size_t lag = round < settings.d ? 1 : settings.season_length;
    polynomial.resize(polynomial.size() + lag);
    for (std::size_t i = polynomial.size(); i-- > lag;) polynomial[i] -= polynomial[i - lag];
  }
  for (std::size_t i = 1; i < polynomial.size(); ++i) delta.push_back(-polynomial[i]);
  if (!settings.conditional) pins = pin_diffuse_start(delta, steps);
  counted_ = static_cast<std::size_t>(
      std::ranges::count(std::span(steps).subspan(used_up), ArmaStep::observed));
  require(counted_ > 0, "the series is too short for this differencing");
  without_ = scaled(false);
  if (settings.d + settings.seasonal_d <= 1) with_ = scaled(true);
}

std::vector<double> ArimaProblem::Data::differenced(std::span<const double> levels) const {
  std::vector<double> out(levels.begin() + static_cast<std::ptrdiff_t>(delta.size()), levels.end());
  for (std::size_t j = 0; j < delta.size(); ++j) {
    if (delta[j] == 0) continue;
    for (std::size_t t = 0; t < out.size(); ++t) {
      out[t] -= delta[j] * levels[t + delta.size() - 1 - j];
    }
  }
  return out;
}

ScaledRegression ArimaProblem::Data::scaled(bool constant) const {
  ScaledRegression out;
  out.regressors = covariate_count + (constant ? 1 : 0);
  out.y = interpolated(Series(y).first(length));
  out.differenced_y = differenced(out.y);
  const double rounding = std::max(1e-13 * root_mean_square(out.y), 1e-140);
  std::vector<double> column(length);
  for (std::size_t k = 0; k < out.regressors; ++k) {
    for (std::size_t t = 0; t < length; ++t) {
      if (constant && k == 0) {
        column[t] = delta.empty() ? 1 : static_cast<double>(t);
      } else {
        column[t] = x[t * covariate_count + k - (constant ? 1 : 0)];
      }
    }
    const auto changes = differenced(column);
    const double size = root_mean_square(changes);
    const double unit = out.unit.emplace_back(size > 0 ? 1 / size : 0);
    for (const double value : column) out.x.push_back(value * unit);
    for (const double value : changes) out.differenced_x.push_back(value * unit);
  }
  remove_regression(out);
  out.scale = root_mean_square(out.differenced_y);
  if (out.scale <= rounding) {
    // The regression and differencing explain everything; rounding must not be fitted as signal.
    out.scale = rounding;
    std::ranges::fill(out.differenced_y, 0);
  }
  out.offset = delta.empty() ? 0 : out.y[0];
  for (double& value : out.y) value = (value - out.offset) / out.scale;
  for (double& value : out.differenced_y) value /= out.scale;
  for (double& unit : out.unit) unit *= out.scale;
  return out;
}

std::size_t ArimaProblem::Data::observations(const ArmaOrder& order) const {
  const std::size_t lags = order.p + order.seasonal_p * settings.season_length;
  if (!settings.conditional) return counted_;
  const auto given = std::span(steps).subspan(delta.size(), std::min(lags, length - delta.size()));
  return counted_ - static_cast<std::size_t>(std::ranges::count(given, ArmaStep::observed));
}

ArmaFilter ArimaProblem::Data::filter() const {
  if (settings.conditional) return ArmaFilter::conditional;
  return gaps == 0 ? ArmaFilter::differenced : ArmaFilter::gapped;
}

ArmaFilter ArimaProblem::Data::quick_filter() const {
  const auto season = static_cast<double>(settings.season_length);
  const bool costly =
      season > 1 && static_cast<double>(length) * season * season > kCheapGappedWork;
  return filter() == ArmaFilter::gapped && costly ? ArmaFilter::bridged : filter();
}

ArmaPass ArimaProblem::Data::pass(const ArmaOrder& order, ArmaFilter filter, bool in_levels) const {
  require(std::max({order.p, order.q, order.seasonal_p, order.seasonal_q}) <= kMostTerms,
          "an ARMA order is above 200");
  require(!order.constant || settings.d + settings.seasonal_d <= 1,
          "a constant needs at most one difference");
  const ScaledRegression& data = regression(order.constant);
  const bool plain = takes_differences(filter) || (!in_levels && gaps == 0);
  const std::size_t m = settings.season_length;
  const std::size_t p = order.p + m * order.seasonal_p;
  const std::size_t q = order.q + m * order.seasonal_q;
  require(settings.conditional || std::max(p + delta.size(), q + 1) <= kMostExactStates,
          kTooManyStates);
  ArmaPass pass{};
  pass.filter = filter;
  pass.p = order.p;
  pass.q = order.q;
  pass.seasonal_p = order.seasonal_p;
  pass.seasonal_q = order.seasonal_q;
  pass.season_length = m;
  pass.delta = delta.data();
  pass.differences = plain && gaps == 0 ? 0 : delta.size();
  pass.length = plain ? length - delta.size() : length;
  pass.y = (plain ? data.differenced_y : data.y).data();
  pass.steps = steps.data() + (length - pass.length);
  pass.pins = pins.data();
  pass.x = (plain ? data.differenced_x : data.x).data();
  pass.regressors = data.regressors;
  pass.states = std::max(p + pass.differences, q + 1);
  return pass;
}

}  // namespace waycast
