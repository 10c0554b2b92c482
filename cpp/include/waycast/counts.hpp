#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "waycast/forecaster.hpp"

// Generalised linear models for series of counts:
//   g(mean[t]) = intercept + sum b[k] G(y[t - k]) + sum a[l] g(mean[t - l]) + e'x[t].
// Either g and G are the identity, or g is log and G(y) is log(y + 1). A count's variance is
// mean + overdispersion * mean^2: the distribution is Poisson at 0, and negative binomial above it.
namespace waycast {

inline constexpr std::size_t kLongestCountLag = 10'000;
inline constexpr double kLargestCount = 1e15;

/// Each list of lags rises strictly.
struct CountTerms {
  std::vector<std::size_t> past_obs;
  std::vector<std::size_t> past_mean;
  bool log_link = false;

  std::size_t lags() const { return past_obs.size() + past_mean.size(); }
  /// The longest lag, or 0.
  std::size_t reach() const;
  void validate() const;
};

struct CountModel {
  CountTerms terms;
  /// The intercept, then b, a and e.
  std::vector<double> coefficients;
  double overdispersion = 0;
};

struct CountSample {
  Series y;
  MatrixView x;
  /// The first steps, which feed the recursion but not the likelihood.
  std::size_t warm_up = 0;
};

struct CountFit {
  std::unique_ptr<Forecaster> state;
  std::vector<double> fitted;
  std::vector<double> coefficients;
  std::vector<double> standard_errors;
  double overdispersion = 0;
  double loglik = 0;
  std::size_t observations = 0;
  /// False if the best coefficients, or the given ones, make an unstable forecast.
  bool stable = true;
  bool converged = true;
};

/// The place of the first value that is neither missing nor a count.
std::optional<std::size_t> first_non_count(Series y);

/// The predictor before the sample: intercept / (1 - sum b - sum a). Throws unless the
/// coefficients meet the link's constraints.
double starting_level(const CountTerms& terms, std::span<const double> coefficients);

/// Maximises the Poisson quasi-likelihood. An unstable optimum gives way to stable coefficients.
CountFit fit_counts(const CountSample& sample, const CountTerms& terms, bool negative_binomial);

/// The fit at given coefficients. With no `overdispersion`, Pearson's statistic sets it.
CountFit evaluate_counts(const CountSample& sample, const CountTerms& terms,
                         std::span<const double> coefficients,
                         std::optional<double> overdispersion);

enum class CountDistributions : std::uint8_t { poisson, negative_binomial, either };
using CountLaws = CountDistributions;  // its first name

struct CountCandidate {
  double overdispersion = 0;
  double loglik = 0;
  double aic = 0;
  bool stable = true;
};

struct CountSearch {
  std::vector<CountCandidate> candidates;
  std::size_t best = 0;
  CountFit fit;
};

/// Fits every candidate, and keeps the stable one of least AIC. Each starts from the best earlier
/// one that it contains, so list small ones first.
CountSearch search_counts(const CountSample& sample, std::span<const CountTerms> candidates,
                          CountDistributions distributions);

/// A count for each row of `x`, after `burn_in` steps at the first row's covariates.
std::vector<double> simulate_counts(const CountModel& model, MatrixView x, std::size_t burn_in,
                                    std::uint64_t seed);

/// For each step ahead of a count model's `state`, the probability of more than its threshold.
std::vector<double> count_exceedance(const Forecaster& state, MatrixView x,
                                     std::span<const double> thresholds);

}  // namespace waycast
