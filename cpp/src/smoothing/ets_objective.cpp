#include "smoothing/ets_objective.hpp"

#include <algorithm>
#include <cmath>

#include "core/series.hpp"
#include "numerics/gram_kernels.hpp"
#include "numerics/polynomial.hpp"
#include "smoothing/ets_kernels.hpp"
#include "smoothing/places.hpp"

namespace waycast {
namespace {

constexpr double kLeast = 1e-4;
constexpr double kLeastPhi = 0.8;
constexpr double kMostPhi = 0.98;
// Errors below this share of a typical step (or of the level) count as a perfect fit.
constexpr double kLeastVariance = 1e-20;

double share(double value, double room) { return room > 1e-9 ? (value - kLeast) / room : 0; }

}  // namespace

std::size_t count_parameters(EtsForm form, std::size_t places) {
  return 2 + (form.trend == Trend::none ? 0 : 2) + (form.trend == Trend::damped ? 1 : 0) +
         (form.season == Season::none ? 0 : places);
}

EtsObjective::EtsObjective(Series y, std::size_t season_length)
    : y_(y), observed_(count_observed(y)), places_(observed_places(y, season_length)) {}

Minimum EtsObjective::optimise(EtsForm form, EtsParameters& parameters,
                               const MinimizeOptions& options) {
  form_ = form;
  current_ = parameters;
  const std::size_t m = current_.seasonal.size();
  free_seasonals_ = m > 0 && m <= kLongestEstimatedSeason ? places_.size() - 1 : 0;
  pack();
  width_ = padded<float>(x_.size());
  tangents_.resize((kSeasonalRows + std::max<std::size_t>(m, 1)) * width_);
  jacobian_.resize(std::max(jacobian_.size(), observed_ * width_));
  gram_.resize(width_ * width_);
  seasonal_.assign(2 * std::max<std::size_t>(m, 1), 0);
  const Minimum found = minimizer_.minimize(*this, x_, lower_, upper_, options);
  unpack(x_.data());
  parameters = current_;
  return found;
}

void EtsObjective::pack() {
  for (auto* vector : {&x_, &lower_, &upper_}) vector->clear();
  const auto add = [&](double value, double lower = -HUGE_VAL, double upper = HUGE_VAL) {
    x_.push_back(value);
    lower_.push_back(lower);
    upper_.push_back(upper);
  };
  add(current_.alpha, kLeast, 1 - kLeast);
  add(current_.level);
  if (form_.trend != Trend::none) {
    add(share(current_.beta, current_.alpha - kLeast), 0, 1);
    add(current_.slope);
  }
  if (form_.trend == Trend::damped) add(current_.phi, kLeastPhi, kMostPhi);
  if (form_.season != Season::none) add(share(current_.gamma, 1 - current_.alpha - kLeast), 0, 1);
  for (std::size_t i = 0; i < free_seasonals_; ++i) add(current_.seasonal[places_[i]]);
}

void EtsObjective::unpack(const double* x) {
  EtsParameters& p = current_;
  const bool trend = form_.trend != Trend::none;
  p.alpha = *x++;
  p.level = *x++;
  p.beta = trend ? kLeast + *x++ * (p.alpha - kLeast) : 0;
  p.slope = trend ? *x++ : 0;
  p.phi = form_.trend == Trend::damped ? *x++ : 1;
  p.gamma = form_.season != Season::none ? kLeast + *x++ * (1 - p.alpha - kLeast) : 0;
  if (free_seasonals_ == 0) return;
  double rest = form_.season == Season::additive ? 0 : static_cast<double>(places_.size());
  for (std::size_t i = 0; i < free_seasonals_; ++i) rest -= p.seasonal[places_[i]] = x[i];
  p.seasonal[places_.back()] = rest;
}

void EtsObjective::seed_tangents(const double* x) {
  std::ranges::fill(tangents_, 0);
  const auto set = [&](std::size_t row, std::size_t lane, double value) {
    tangents_[row * width_ + lane] = static_cast<float>(value);
  };
  std::size_t lane = 0;
  set(kAlphaRow, lane++, 1);
  set(kLevelRow, lane++, 1);
  if (form_.trend != Trend::none) {
    set(kBetaRow, 0, x[lane]);
    set(kBetaRow, lane++, current_.alpha - kLeast);
    set(kSlopeRow, lane++, 1);
  }
  if (form_.trend == Trend::damped) set(kPhiRow, lane++, 1);
  if (form_.season != Season::none) {
    set(kGammaRow, 0, -x[lane]);
    set(kGammaRow, lane++, 1 - current_.alpha - kLeast);
  }
  for (std::size_t i = 0; i < free_seasonals_; ++i, ++lane) {
    set(kSeasonalRows + places_[i], lane, 1);
    set(kSeasonalRows + places_.back(), lane, -1);
  }
}

// Whether old observations fade: the equivalent ARIMA model's MA polynomial is invertible. Within
// the box, only a trend together with a season can break that.
bool EtsObjective::admissible() const {
  const std::size_t m = current_.seasonal.size();
  if (form_.trend == Trend::none || m == 0) return true;
  const EtsParameters& p = current_;
  const double inner = p.alpha * (1 - p.phi) + p.phi * p.beta;
  Scratch weights(m + 1);
  std::fill_n(weights.data(), m, -inner);
  weights[0] = p.phi - p.alpha - p.phi * p.beta;
  weights[m - 1] += 1 - p.gamma;
  weights[m] = p.phi * (p.alpha + p.gamma - 1);
  return roots_lie_beyond({weights.data(), m + 1}, 1 - 1e-10);
}

double EtsObjective::evaluate(const double* x, double* gradient, double* curvature) {
  unpack(x);
  if (!admissible()) return HUGE_VAL;
  seed_tangents(x);
  const EtsParameters& p = current_;
  const std::size_t size = x_.size();
  std::ranges::copy(p.seasonal, seasonal_.begin());
  const EtsTotals totals = WAYCAST_KERNEL(ets_pass)(
      {y_.data(), y_.size(), form_.multiplicative_error, form_.season == Season::multiplicative,
       p.alpha, p.beta, p.gamma, p.phi, p.level, p.slope, seasonal_.data(), seasonal_.size() / 2,
       size, width_, tangents_.data(), curvature != nullptr ? jacobian_.data() : nullptr});
  const auto n = static_cast<double>(observed_);
  const double level = std::exp(totals.log_forecasts / n);
  const double variance = totals.squares / n + kLeastVariance / (level * level);
  const double value = n * std::log(variance) + 2 * totals.log_forecasts;
  double check = value;
  for (std::size_t i = 0; i < size; ++i) {
    check += gradient[i] =
        2 * (tangents_[kLogsRow * width_ + i] - tangents_[kSquaresRow * width_ + i] / variance);
  }
  if (!std::isfinite(check)) return HUGE_VAL;
  if (curvature != nullptr) {
    WAYCAST_KERNEL(gram_floats)(jacobian_.data(), observed_, size, width_, gram_.data());
    // Fisher's information: a relative error's spread tells of the forecast too.
    const double weight = 2 / variance + (form_.multiplicative_error ? 4 : 0);
    for (std::size_t i = 0; i < size; ++i) {
      for (std::size_t j = 0; j < size; ++j) {
        curvature[i * size + j] = weight * gram_[i * width_ + j];
      }
    }
  }
  return value;
}

}  // namespace waycast
