#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <optional>

#include "counts/count_estimator.hpp"
#include "waycast/error.hpp"
#include "waycast/parallel.hpp"

namespace waycast {
namespace {

bool contains(const CountTerms& large, const CountTerms& small) {
  return large.log_link == small.log_link &&
         std::ranges::includes(large.past_obs, small.past_obs) &&
         std::ranges::includes(large.past_mean, small.past_mean);
}

// The same model as a point of the larger one, whose other weights are zero.
std::vector<double> embedded(const std::vector<double>& point, const CountTerms& small,
                             const CountTerms& large) {
  auto next = point.begin();
  std::vector<double> wider{*next++};
  wider.reserve(point.size() + large.lags() - small.lags());
  for (const auto list : {&CountTerms::past_obs, &CountTerms::past_mean}) {
    for (const std::size_t lag : large.*list) {
      wider.push_back(std::ranges::binary_search(small.*list, lag) ? *next++ : 0);
    }
  }
  wider.insert(wider.end(), next, point.end());
  return wider;
}

CountCandidate scored(const CountData& data, const double* means, std::size_t parameters,
                      CountDistributions distributions) {
  const auto under = [&](double overdispersion) {
    const double loglik = data.loglik(means, overdispersion);
    const auto counted = static_cast<double>(parameters + (overdispersion > 0 ? 1 : 0));
    return CountCandidate{overdispersion, loglik, 2 * counted - 2 * loglik};
  };
  const double excess =
      distributions == CountDistributions::poisson ? 0 : data.overdispersion(means, parameters);
  const CountCandidate wide = under(excess);
  if (excess == 0 || distributions != CountDistributions::either) return wide;
  const CountCandidate narrow = under(0);
  return wide.aic < narrow.aic ? wide : narrow;
}

}  // namespace

CountSearch search_counts(const CountSample& sample, std::span<const CountTerms> candidates,
                          CountDistributions distributions) {
  const CountData data(sample);
  require(data.observations() > 1 + sample.x.columns,
          "the series is too short: it needs at least 2 more counts than covariates");
  std::size_t reach = 0;
  for (const CountTerms& terms : candidates) {
    terms.validate();
    reach = std::max(reach, terms.reach());
  }
  std::array<std::optional<CountEstimator>, 2> by_link;
  std::vector<CountEstimate> estimates;
  CountSearch search;
  double least = std::numeric_limits<double>::infinity();
  for (const CountTerms& terms : candidates) {
    check_interrupt();
    auto& estimator = by_link[terms.log_link ? 1 : 0];
    if (!estimator) estimator.emplace(data, terms.log_link, reach);
    estimator->use(terms);

    std::optional<std::size_t> parent;
    bool means_explored = false;
    for (std::size_t other = estimates.size(); other-- > 0;) {
      const bool better = !parent || estimates[other].deviance < estimates[*parent].deviance;
      if ((means_explored && !better) || !contains(terms, candidates[other])) continue;
      means_explored = means_explored || candidates[other].past_mean == terms.past_mean;
      if (better && search.candidates[other].stable) parent = other;
    }
    CountEstimate found{{}, std::numeric_limits<double>::infinity()};
    if (parent) {
      found = estimator->descend(embedded(estimates[*parent].point, candidates[*parent], terms));
    }
    if (!parent || !means_explored) {
      auto fresh = estimator->explore();
      if (!(found.deviance <= fresh.deviance)) found = std::move(fresh);
    }

    estimator->visit(found.point);
    auto candidate =
        scored(data, estimator->likelihood().means(), found.point.size(), distributions);
    candidate.stable = estimator->likelihood().is_tame(found.point.data());
    // Earlier candidates win ties, whatever the rounding.
    if (candidate.stable && candidate.aic < least - 1e-9) {
      least = candidate.aic;
      search.best = estimates.size();
    }
    search.candidates.push_back(candidate);
    estimates.push_back(std::move(found));
  }
  require(std::isfinite(least), "no candidate has a stable forecast and a finite likelihood");
  const CountTerms& best = candidates[search.best];
  search.fit = describe_counts(data, by_link[best.log_link ? 1 : 0]->likelihood(), best,
                               coefficients_at(best, estimates[search.best].point),
                               search.candidates[search.best].overdispersion);
  search.fit.converged = estimates[search.best].converged;
  // The table repeats the fit's own figures, to the last digit.
  CountCandidate& winner = search.candidates[search.best];
  winner.aic += 2 * (winner.loglik - search.fit.loglik);
  winner.loglik = search.fit.loglik;
  return search;
}

}  // namespace waycast
