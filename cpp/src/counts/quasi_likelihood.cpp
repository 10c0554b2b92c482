#include "counts/quasi_likelihood.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "counts/count_filter.hpp"
#include "waycast/parallel.hpp"

namespace waycast {
namespace {

// After these lanes come two for each covariate: as given, and filtered.
constexpr std::size_t kOwnLanes = 13;
// A stable recursion can still swing far before it settles. A forecast of this many times the
// largest count (plus one) is taken as such a swing.
constexpr double kWildForecast = 3;

}  // namespace

std::vector<double> coefficients_at(const CountTerms& terms, std::vector<double> point) {
  point[0] *= 1 - std::accumulate(point.data() + 1, point.data() + 1 + terms.lags(), 0.0);
  return point;
}

QuasiLikelihood::QuasiLikelihood(const CountData& data, bool log_link, std::size_t reach)
    : data_(data), log_link_(log_link), n_(data.columns().n), margin_(padded<double>(reach + 1)) {
  const MatrixView x = data.sample().x;
  lanes_.resize((kOwnLanes + 2 * x.columns) * (n_ + margin_) + margin_);
  std::size_t index = 0;
  for (double** named :
       {&counts_, &ones_, &observed_, &predicted_, &means_, &slope_, &bend_, &adjoint_,
        &filtered_observed_, &filtered_ones_, &filtered_predicted_, &by_level_, &gap_slope_}) {
    *named = lane(index++);
  }
  std::fill_n(ones_, n_, 1.0);
  mean_covariates_.resize(x.columns);
  for (std::size_t t = 0; t < data.length(); ++t) {
    counts_[t] = std::isnan(data.sample().y[t]) ? data.mean() : data.sample().y[t];
    for (std::size_t j = 0; j < x.columns; ++j) {
      lane(kOwnLanes + 2 * j)[t] = x.row(t)[j];
      mean_covariates_[j] += x.row(t)[j] / static_cast<double>(data.length());
    }
  }
  if (log_link) WAYCAST_KERNEL(log1p_in_place)(counts_, n_);
  const double centre = log_link ? std::log1p(data.mean()) : data.mean();
  for (std::size_t t = 0; t < data.length(); ++t) spread_ += std::pow(counts_[t] - centre, 2);
  spread_ /= static_cast<double>(data.length());
}

double* QuasiLikelihood::lane(std::size_t index) {
  return lanes_.data() + margin_ + index * (n_ + margin_);
}

void QuasiLikelihood::use(const CountTerms& terms, bool tame_only) {
  terms_ = &terms;
  tame_only_ = tame_only;
  columns_.resize(1 + terms.lags() + data_.sample().x.columns);
  row_.resize(size());
}

void QuasiLikelihood::recurse(Strand first, Strand second) const {
  WAYCAST_KERNEL(recurse_strands)(first, second, n_, live_lags_.data(), live_weights_.data(),
                                  live_lags_.size());
}

double QuasiLikelihood::value(const double* point) {
  live_lags_.clear();
  live_weights_.clear();
  const double* weight = point + 1 + terms_->past_obs.size();
  for (const std::size_t lag : terms_->past_mean) {
    if (*weight != 0) {
      live_lags_.push_back(lag);
      live_weights_.push_back(*weight);
    }
    ++weight;
  }
  const double one = 1;
  WAYCAST_KERNEL(mix_columns)(-point[0], &counts_, &one, 1, n_, observed_);
  data_.gaps().empty() ? predict_complete(point) : predict_with_gaps(point);
  if (tame_only_ && !is_tame(point)) return std::numeric_limits<double>::infinity();
  return WAYCAST_KERNEL(poisson_terms)(data_.columns(), log_link_, point[0], predicted_, means_,
                                       slope_, bend_);
}

bool QuasiLikelihood::is_tame(const double* point) const {
  if (!log_link_ || terms_->lags() == 0) return true;
  if (!recursion_is_stable(*terms_, point + 1)) return false;
  CountFilter filter({*terms_, coefficients_at(*terms_, {point, point + size()}), 0});
  const std::size_t length = data_.length();
  for (std::size_t t = length - std::min(length, terms_->reach()); t < length; ++t) {
    filter.remember(point[0] + observed_[t], point[0] + predicted_[t]);
  }
  const double limit = kWildForecast * (data_.largest() + 1);
  for (std::size_t step = 0; step < 12 + 2 * terms_->reach(); ++step) {
    if (!(filter.advance(kMissing, mean_covariates_.data()) <= limit)) return false;
  }
  return true;
}

bool QuasiLikelihood::is_astray(const double* point) const {
  return log_link_ && !feedback_fades(*terms_, point + 1, 0);
}

// Without gaps the filter of past means commutes with a lag. One filtered copy of the counts then
// gives the derivative by every b, and one of the predictors that by every a.
void QuasiLikelihood::predict_complete(const double* point) {
  const bool filtering = !live_lags_.empty();
  if (filtering) recurse({observed_, filtered_observed_, 1}, {ones_, filtered_ones_, 1});
  mixed_.clear();
  weights_.clear();
  const auto take = [&](std::size_t variable, const double* column) {
    columns_[variable] = column;
    mixed_.push_back(column);
    weights_.push_back(point[variable]);
  };
  std::size_t variable = 1;
  for (const std::size_t lag : terms_->past_obs) {
    take(variable++, (filtering ? filtered_observed_ : observed_) - lag);
  }
  variable += terms_->past_mean.size();
  for (std::size_t index = kOwnLanes; variable < size(); index += 2) {
    const Strand covariate{lane(index), lane(index + 1), 1};
    if (filtering) recurse(covariate, covariate);
    take(variable++, filtering ? covariate.out : covariate.in);
  }
  WAYCAST_KERNEL(mix_columns)(0, mixed_.data(), weights_.data(), mixed_.size(), n_, predicted_);
}

void QuasiLikelihood::differentiate_complete(const double* point) {
  const bool filtering = !live_lags_.empty();
  if (filtering) {
    recurse({predicted_, filtered_predicted_, 1}, {slope_ + n_ - 1, adjoint_ + n_ - 1, -1});
  } else {
    std::copy_n(slope_, n_, adjoint_);
  }
  mixed_.clear();
  weights_.clear();
  std::size_t variable = 1;
  for (const std::size_t lag : terms_->past_obs) {
    mixed_.push_back((filtering ? filtered_ones_ : ones_) - lag);
    weights_.push_back(-point[variable++]);
  }
  WAYCAST_KERNEL(mix_columns)(1, mixed_.data(), weights_.data(), mixed_.size(), n_, by_level_);
  columns_[0] = by_level_;
  for (const std::size_t lag : terms_->past_mean) {
    columns_[variable++] = (filtering ? filtered_predicted_ : predicted_) - lag;
  }
}

void QuasiLikelihood::predict_with_gaps(const double* point) {
  const CountSample& sample = data_.sample();
  for (std::size_t t = 0; t < data_.length(); ++t) {
    const double* weight = point + 1;
    double value = 0;
    for (const std::size_t lag : terms_->past_obs) value += *weight++ * *(observed_ + t - lag);
    for (const std::size_t lag : terms_->past_mean) value += *weight++ * *(predicted_ + t - lag);
    for (std::size_t j = 0; j < sample.x.columns; ++j) value += weight[j] * sample.x.row(t)[j];
    predicted_[t] = value;
    if (!std::isnan(sample.y[t])) continue;
    const double mean = log_link_ ? std::exp(point[0] + value) : 0;
    observed_[t] = log_link_ ? std::log1p(mean) - point[0] : value;
    gap_slope_[t] = log_link_ ? mean / (1 + mean) : 1;
  }
}

// A gap's stand-in depends on every variable, so each needs a recursion of its own.
void QuasiLikelihood::differentiate_with_gaps(const double* point) {
  const std::size_t count = size();
  const auto& past_obs = terms_->past_obs;
  const MatrixView x = data_.sample().x;
  gap_lanes_.resize(std::max(gap_lanes_.size(), count * n_));
  double* const out = gap_lanes_.data();
  for (std::size_t t = 0; t < data_.length(); ++t) {
    double* source = row_.data();
    *source++ = 1;
    for (const std::size_t lag : past_obs) *source++ = *(observed_ + t - lag);
    for (const std::size_t lag : terms_->past_mean) *source++ = *(predicted_ + t - lag);
    std::copy_n(x.row(t), x.columns, source);
    const auto carry = [&](std::size_t lag, double weight, double share) {
      if (lag > t) return;
      row_[0] -= weight;
      if (weight * share == 0) return;
      for (std::size_t j = 0; j < count; ++j) row_[j] += weight * share * out[j * n_ + t - lag];
    };
    for (std::size_t k = 0; k < past_obs.size(); ++k) {
      carry(past_obs[k], point[1 + k], *(gap_slope_ + t - past_obs[k]));
    }
    for (std::size_t l = 0; l < live_lags_.size(); ++l) carry(live_lags_[l], live_weights_[l], 1);
    for (std::size_t j = 0; j < count; ++j) out[j * n_ + t] = row_[j];
  }
  for (std::size_t j = 0; j < count; ++j) columns_[j] = out + j * n_;

  for (std::size_t t = data_.length(); t-- > 0;) {
    double value = slope_[t];
    for (std::size_t l = 0; l < live_lags_.size(); ++l) {
      value += live_weights_[l] * adjoint_[t + live_lags_[l]];
    }
    if (gap_slope_[t] != 0) {
      double onward = 0;
      for (std::size_t k = 0; k < past_obs.size(); ++k) {
        onward += point[1 + k] * adjoint_[t + past_obs[k]];
      }
      value += gap_slope_[t] * onward;
      bend_[t] = gap_slope_[t] * (1 - gap_slope_[t]) * onward;
    }
    adjoint_[t] = value;
  }
}

void QuasiLikelihood::gram(const double* weights, double* out) const {
  const std::size_t count = size();
  for (std::size_t i = 0; i < count; ++i) {
    if (i % 16 == 15) check_interrupt();
    WAYCAST_KERNEL(project_columns)(weights, columns_[i], columns_.data(), i + 1, n_,
                                    out + i * count);
    for (std::size_t j = 0; j < i; ++j) out[j * count + i] = out[i * count + j];
  }
}

// The predictors' own second derivatives. The adjoint, which is the slopes run backward through the
// recursion, sums them without forming any.
void QuasiLikelihood::add_second_order(double* hessian) {
  const std::size_t count = size();
  const auto project = WAYCAST_KERNEL(project_columns);
  for (std::size_t i = 1, p = terms_->past_obs.size(); i <= terms_->lags(); ++i) {
    const double* later =
        adjoint_ + (i <= p ? terms_->past_obs[i - 1] : terms_->past_mean[i - 1 - p]);
    if (i > p || !data_.gaps().empty()) {
      project(later, i > p ? ones_ : gap_slope_, columns_.data(), count, n_, row_.data());
    } else {
      std::ranges::fill(row_, 0.0);
    }
    double total = 0;
    project(later, ones_, &ones_, 1, n_, &total);
    row_[0] -= total;
    for (std::size_t j = 0; j < count; ++j) {
      hessian[i * count + j] += row_[j];
      hessian[j * count + i] += row_[j];
    }
  }
}

void QuasiLikelihood::derivatives(const double* point, double* gradient, double* hessian) {
  data_.gaps().empty() ? differentiate_complete(point) : differentiate_with_gaps(point);
  WAYCAST_KERNEL(project_columns)(slope_, ones_, columns_.data(), size(), n_, gradient);
  gram(bend_, hessian);
  add_second_order(hessian);
}

std::vector<double> QuasiLikelihood::information(const double* point, double overdispersion) {
  data_.gaps().empty() ? differentiate_complete(point) : differentiate_with_gaps(point);
  const double* weight = data_.columns().weight;
  for (std::size_t t = 0; t < n_; ++t) {
    const double plain = log_link_ ? means_[t] : 1 / means_[t];
    bend_[t] = weight[t] * plain * (1 + overdispersion * means_[t]);
  }
  std::vector<double> matrix(size() * size());
  gram(bend_, matrix.data());
  return matrix;
}

}  // namespace waycast
