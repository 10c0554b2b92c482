#include <algorithm>
#include <cmath>
#include <numeric>

#include "counts/count_estimator.hpp"
#include "counts/count_filter.hpp"
#include "waycast/error.hpp"
#include "waycast/optimize.hpp"
#include "waycast/parallel.hpp"

namespace waycast {
namespace {

// By the sandwich formula, whose filling equals its bread under the Poisson distribution. NaN where
// the sample says nothing of a coefficient.
std::vector<double> standard_errors(QuasiLikelihood& likelihood, const CountTerms& terms,
                                    const std::vector<double>& point, double overdispersion) {
  const std::size_t size = point.size();
  auto bread = likelihood.information(point.data(), 0);
  const auto filling =
      overdispersion > 0 ? likelihood.information(point.data(), overdispersion) : bread;
  std::vector<double> errors(size, kMissing);
  const auto is_silent = [&](std::size_t i) { return filling[i * size + i] == 0; };
  for (std::size_t i = 0; i < size; ++i) {
    if (is_silent(i)) bread[i * size + i] = 1;
  }
  if (!cholesky_factor(bread.data(), size)) return errors;
  std::vector<double> response(size);
  for (std::size_t i = 0; i < size; ++i) {
    if (i % 16 == 15) check_interrupt();
    if (is_silent(i)) continue;
    std::ranges::fill(response, 0.0);
    response[i] = 1;
    if (i == 0) {
      // The intercept is the level times one less the weights' sum.
      response[0] -= std::accumulate(point.data() + 1, point.data() + 1 + terms.lags(), 0.0);
      std::fill_n(response.begin() + 1, terms.lags(), -point[0]);
    }
    cholesky_solve(bread.data(), size, response.data());
    double variance = 0;
    for (std::size_t j = 0; j < size; ++j) {
      variance += response[j] *
                  std::inner_product(response.begin(), response.end(), &filling[j * size], 0.);
    }
    errors[i] = std::sqrt(variance);
  }
  return errors;
}

}  // namespace

CountFit describe_counts(const CountData& data, QuasiLikelihood& likelihood,
                         const CountTerms& terms, std::vector<double> coefficients,
                         std::optional<double> overdispersion) {
  auto point = coefficients;
  point[0] = starting_level(terms, coefficients);
  likelihood.use(terms);
  likelihood.value(point.data());
  CountFit fit;
  fit.overdispersion =
      overdispersion ? *overdispersion : data.overdispersion(likelihood.means(), point.size());
  auto filter = std::make_unique<CountFilter>(CountModel{terms, coefficients, fit.overdispersion});
  fit.loglik = data.loglik(likelihood.means(), fit.overdispersion);
  fit.observations = data.observations();
  fit.standard_errors = standard_errors(likelihood, terms, point, fit.overdispersion);
  fit.coefficients = std::move(coefficients);

  const CountSample& sample = data.sample();
  fit.fitted.resize(sample.y.size());
  for (std::size_t t = 0; t < sample.y.size(); ++t) {
    const double mean = filter->advance(sample.y[t], sample.x.row(t));
    fit.fitted[t] = t < sample.warm_up ? kMissing : mean;
  }
  fit.state = std::move(filter);
  return fit;
}

CountFit fit_counts(const CountSample& sample, const CountTerms& terms, bool negative_binomial) {
  terms.validate();
  const CountData data(sample);
  require(
      data.observations() > 1 + terms.lags() + sample.x.columns && data.length() > terms.reach(),
      "the series is too short: it needs more counts than the model has coefficients, and must "
      "be longer than the longest lag");
  CountEstimator estimator(data, terms.log_link, terms.reach());
  estimator.use(terms);
  CountEstimate best = estimator.explore();
  estimator.visit(best.point);
  const bool stable = estimator.likelihood().is_tame(best.point.data());
  if (!stable) {
    estimator.use(terms, true);
    best = estimator.explore();
  }
  auto fit =
      describe_counts(data, estimator.likelihood(), terms, coefficients_at(terms, best.point),
                      negative_binomial ? std::nullopt : std::optional(0.0));
  fit.stable = stable;
  fit.converged = best.converged;
  return fit;
}

CountFit evaluate_counts(const CountSample& sample, const CountTerms& terms,
                         std::span<const double> coefficients,
                         std::optional<double> overdispersion) {
  terms.validate();
  require(coefficients.size() == 1 + terms.lags() + sample.x.columns,
          "the intercept, each lag and each covariate need one coefficient");
  const CountData data(sample);
  QuasiLikelihood likelihood(data, terms.log_link, terms.reach());
  auto fit = describe_counts(data, likelihood, terms, {coefficients.begin(), coefficients.end()},
                             overdispersion);
  fit.stable = recursion_is_stable(terms, coefficients.data() + 1);
  return fit;
}

}  // namespace waycast
