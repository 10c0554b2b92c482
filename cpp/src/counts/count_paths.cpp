#include "counts/count_paths.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "counts/count_kernels.hpp"
#include "waycast/parallel.hpp"

namespace waycast {
namespace {

constexpr std::size_t kPaths = 2048;
// Beyond these a walk up the counts costs more than drawing each path alone.
constexpr double kLargestWalkedMean = 500;
constexpr double kLargestWalkedSpread = 200;
constexpr std::size_t kLongestPath = 20'000;

std::size_t count_exact_steps(const CountModel& model, std::size_t h) {
  for (std::size_t k = 0; k < model.terms.past_obs.size(); ++k) {
    if (model.coefficients[1 + k] != 0) return std::min(model.terms.past_obs[k], h);
  }
  return h;
}

}  // namespace

CountPaths::CountPaths(const CountFilter& filter, std::size_t h, const double* x)
    : filter_(filter),
      x_(x),
      exact_steps_(count_exact_steps(filter.model(), h)),
      paths_(exact_steps_ == h ? padded<double>(1) : kPaths),
      rows_(std::min(h, filter.model().terms.reach()) + 1),
      observed_(rows_ * paths_),
      predictors_(filter.model().terms.past_mean.empty() ? 0 : rows_ * paths_),
      means_(paths_) {
  if (exact_steps_ == h) return;
  for (auto* values : {&uniforms_, &draws_, &mass_, &cumulative_, &ratio_}) values->resize(kPaths);
  for (std::size_t path = 0; path < kPaths; ++path) {
    uniforms_[path] = (static_cast<double>(path) + 0.5) / kPaths;
  }
}

double* CountPaths::row(AlignedVector<double>& ring, std::size_t step) const {
  return ring.data() + step % rows_ * paths_;
}

void CountPaths::find_means(std::size_t step) {
  const CountModel& model = filter_.model();
  columns_.clear();
  weights_.clear();
  const double* weight = model.coefficients.data() + 1;
  const auto add = [&](const std::vector<std::size_t>& lags, AlignedVector<double>& ring) {
    for (const std::size_t lag : lags) {
      if (lag <= step && *weight != 0) {
        columns_.push_back(row(ring, step - lag));
        weights_.push_back(*weight);
      }
      ++weight;
    }
  };
  add(model.terms.past_obs, observed_);
  add(model.terms.past_mean, predictors_);
  WAYCAST_KERNEL(mix_columns)(filter_.settled(step, x_), columns_.data(), weights_.data(),
                              columns_.size(), paths_, means_.data());
  if (!predictors_.empty()) std::ranges::copy(means_, row(predictors_, step));
  if (model.terms.log_link) WAYCAST_KERNEL(exp_in_place)(means_.data(), paths_);
}

void CountPaths::shuffle() {
  for (std::size_t left = kPaths; left > 1; left -= 2) {
    const std::uint64_t bits = random_.bits();
    std::swap(uniforms_[left - 1], uniforms_[((bits >> 32U) * left) >> 32U]);
    std::swap(uniforms_[left - 2], uniforms_[((bits & 0xffffffffU) * (left - 1)) >> 32U]);
  }
}

void CountPaths::start_walk() {
  const double excess = filter_.model().overdispersion;
  if (excess > 0) {
    for (std::size_t path = 0; path < kPaths; ++path) {
      mass_[path] = excess * means_[path];
      ratio_[path] = means_[path] / (1 + mass_[path]);
    }
    WAYCAST_KERNEL(log1p_in_place)(mass_.data(), kPaths);
  } else {
    mass_ = ratio_ = means_;
  }
  const double scale = excess > 0 ? -1 / excess : -1;
  for (double& value : mass_) value *= scale;
  WAYCAST_KERNEL(exp_in_place)(mass_.data(), kPaths);
  std::ranges::fill(cumulative_, 0.0);
  std::ranges::fill(draws_, 0.0);
  mixture_.clear();
}

// Takes in the next count, unless no probability is left.
bool CountPaths::walk_on() {
  if (mixture_.size() == kLongestPath || (!mixture_.empty() && mixture_.back() > 1 - 1e-13)) {
    return false;
  }
  const auto count = static_cast<double>(mixture_.size());
  const double factor = (1 + filter_.model().overdispersion * count) / (count + 1);
  const MassWalk walk{mass_.data(),  cumulative_.data(), draws_.data(),
                      ratio_.data(), uniforms_.data(),   kPaths};
  mixture_.push_back(WAYCAST_KERNEL(walk_masses)(walk, factor, &rising_) / kPaths);
  return true;
}

void CountPaths::advance() {
  check_interrupt();
  const CountModel& model = filter_.model();
  const std::size_t step = steps_taken_++;
  find_means(step);
  const double walkable =
      std::min(kLargestWalkedMean, kLargestWalkedSpread / std::max(model.overdispersion, 1e-9));
  walking_ = true;
  for (double& mean : means_) {
    if (mean < 0) mean = 0;
    if (!(mean <= walkable)) walking_ = false;
  }
  if (paths_ < kPaths) return;
  shuffle();
  if (walking_) {
    start_walk();
    while (walk_on() && rising_ > 0) {
    }
  } else {
    for (std::size_t path = 0; path < kPaths; ++path) {
      draws_[path] = CountDistribution{means_[path], model.overdispersion}.draw(uniforms_[path]);
      overflowed_ = overflowed_ || std::isnan(draws_[path]);
    }
  }
  double* observed = row(observed_, step);
  std::ranges::copy(draws_, observed);
  if (model.terms.log_link) WAYCAST_KERNEL(log1p_in_place)(observed, kPaths);
}

double CountPaths::quantile(double probability) {
  if (steps_taken_ <= exact_steps_) return first_distribution().quantile(probability);
  if (overflowed_) return kMissing;
  if (walking_) {
    while (mixture_.back() < probability && walk_on()) {
    }
    const auto found = std::lower_bound(mixture_.begin(), mixture_.end() - 1, probability);
    return static_cast<double>(found - mixture_.begin());
  }
  const double rank = std::clamp(std::ceil(probability * kPaths), 1.0, double{kPaths});
  const auto chosen = draws_.begin() + static_cast<std::ptrdiff_t>(rank) - 1;
  std::nth_element(draws_.begin(), chosen, draws_.end());
  return *chosen;
}

double CountPaths::above(double count) {
  if (steps_taken_ <= exact_steps_) return first_distribution().tails(count).above;
  if (overflowed_) return kMissing;
  if (count < 0) return 1;
  if (walking_) {
    while (static_cast<double>(mixture_.size()) <= count && walk_on()) {
    }
    if (static_cast<double>(mixture_.size()) <= count) return 0;
    return std::max(1 - mixture_[static_cast<std::size_t>(count)], 0.0);
  }
  const auto beyond = std::ranges::count_if(draws_, [&](double draw) { return draw > count; });
  return static_cast<double>(beyond) / kPaths;
}

double CountPaths::variance() const {
  if (steps_taken_ <= exact_steps_) return first_distribution().variance();
  const double centre = std::reduce(means_.begin(), means_.end()) / kPaths;
  double total = 0;
  for (const double mean : means_) {
    total += CountDistribution{mean, filter_.model().overdispersion}.variance();
    total += (mean - centre) * (mean - centre);
  }
  return total / kPaths;
}

}  // namespace waycast
