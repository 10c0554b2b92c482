#include "counts/count_estimator.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "counts/count_filter.hpp"
#include "waycast/error.hpp"

namespace waycast {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
// The constraints are strict, so the optimiser keeps this far inside them.
constexpr double kLargestWeight = 1 - 1e-6;
constexpr double kLeastMean = 1e-10;
constexpr double kLogLevelRoom = 20;
// Where the lags gain less log-likelihood than this, the surface is flat and has more optima.
constexpr double kWeakDependence = 5;

}  // namespace

CountEstimator::CountEstimator(const CountData& data, bool log_link, std::size_t reach)
    : data_(data), likelihood_(data, log_link, reach), no_lags_{{}, {}, log_link} {
  const MatrixView x = data.sample().x;
  require(log_link || std::all_of(x.data, x.data + x.rows * x.columns,
                                  [](double value) { return value >= 0; }),
          "the identity link takes no negative covariate; use the log link");
  const double mean = std::max(data.mean(), kLeastMean);
  const auto count = static_cast<double>(data.observations());
  level_stiffness_ = count * (log_link ? mean : 1 / mean);
  lag_stiffness_ = std::max(level_stiffness_ * likelihood_.spread(), 1e-6);
  for (std::size_t j = 0; j < x.columns; ++j) {
    double squares = 0;
    for (std::size_t t = 0; t < x.rows; ++t) squares += x.row(t)[j] * x.row(t)[j];
    effect_stiffness_.push_back(level_stiffness_ * std::max(squares / count, 1e-280));
  }
  plain_.point.resize(1 + x.columns);
  log_mean_ = std::log(mean);
  plain_.point[0] = log_link ? log_mean_ : mean;
  use(no_lags_);
  plain_.deviance = likelihood_.value(plain_.point.data());
  tolerance_ = 1e-6 * std::max(1.0, 1e-2 * plain_.deviance / count);
  if (x.columns > 0) plain_ = descend(plain_.point);
}

void CountEstimator::use(const CountTerms& terms, bool tame_only) {
  terms_ = &terms;
  likelihood_.use(terms, tame_only);
  const std::size_t size = likelihood_.size();
  region_.first = 1;
  region_.last = 1 + terms.lags();
  region_.largest_sum = kLargestWeight;
  region_.lower.assign(size, terms.log_link ? -kInfinity : 0);
  region_.upper.assign(size, kInfinity);
  if (terms.log_link) {
    std::fill_n(region_.lower.begin() + 1, terms.lags(), -kLargestWeight);
    std::fill_n(region_.upper.begin() + 1, terms.lags(), kLargestWeight);
    // Left free, the level can run off to fit a trend by the decay of an absurd start.
    const double room = kLogLevelRoom * (1 + std::abs(plain_.point[0] - log_mean_));
    if (terms.lags() > 0) {
      region_.lower[0] = plain_.point[0] - room;
      region_.upper[0] = plain_.point[0] + room;
    }
  } else {
    region_.lower[0] = kLeastMean;
  }
  region_.stiffness.assign(region_.last, lag_stiffness_);
  region_.stiffness[0] = level_stiffness_;
  region_.stiffness.insert(region_.stiffness.end(), effect_stiffness_.begin(),
                           effect_stiffness_.end());
}

CountEstimate CountEstimator::descend(std::vector<double> point) {
  const Minimum found = newton_.minimize(likelihood_, point, region_, tolerance_);
  return {std::move(point), std::isnan(found.value) ? kInfinity : found.value, found.converged};
}

// The fit without lags, with one weight shared among the counts' lags and one on a mean's lag.
std::vector<double> CountEstimator::start(double on_counts, double on_means,
                                          std::size_t favourite) const {
  const std::size_t p = terms_->past_obs.size();
  std::vector<double> point(1 + terms_->lags());
  point[0] = plain_.point[0];
  for (std::size_t k = 0; k < p; ++k) point[1 + k] = on_counts / static_cast<double>(p);
  if (on_means != 0) point[1 + p + favourite] = on_means;
  const double left = 1 - std::accumulate(point.begin() + 1, point.end(), 0.0);
  for (std::size_t j = 1; j < plain_.point.size(); ++j) point.push_back(left * plain_.point[j]);
  return point;
}

CountEstimate CountEstimator::explore() {
  CountEstimate best = descend(start(0, 0, 0));
  if (terms_->past_obs.empty() && effect_stiffness_.empty()) return best;
  const auto attempt = [&](double on_counts, double on_means, std::size_t favourite) {
    auto other = descend(start(on_counts, on_means, favourite));
    if (other.deviance < best.deviance - tolerance_) best = std::move(other);
  };
  for (std::size_t l = 0; l < terms_->past_mean.size(); ++l) {
    attempt(0.08, 0.88, l);
    if (terms_->log_link) attempt(0.05, -0.8, l);
    if (plain_.deviance - best.deviance < kWeakDependence) attempt(0.05, 0.55, l);
  }
  return best;
}

}  // namespace waycast
