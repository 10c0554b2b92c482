#include "waycast/theta.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/series.hpp"
#include "smoothing/places.hpp"
#include "waycast/archive.hpp"
#include "waycast/ets.hpp"
#include "waycast/parallel.hpp"
#include "waycast/seasonality.hpp"

namespace waycast {
namespace {

// Smoothing with a fixed drift, which Hyndman and Billah showed the theta method to be.
struct ThetaFilter final : ForecasterBase<ThetaFilter> {
  static constexpr std::string_view kKind = "theta";

  double adjusted(double y, std::size_t at) const {
    return factors ? y / seasonal[at] : y - seasonal[at];
  }

  void push(double y, const double* /*x*/) override {
    missed = std::isnan(y) ? missed + 1 : 0;
    if (missed == 0) next += alpha * (adjusted(y, place) - next);
    next += drift;
    if (++place == seasonal.size()) place = 0;
  }

  void predict(std::size_t h, const double* /*x*/, double* mean, double* variance) const override {
    for (std::size_t step = 0, at = place; step < h; ++step) {
      const double level = next + drift * static_cast<double>(step);
      mean[step] = factors ? level * seasonal[at] : level + seasonal[at];
      if (variance != nullptr) {
        variance[step] = sigma2 * (1 + alpha * alpha * (missed + static_cast<double>(step)));
        if (factors) variance[step] *= seasonal[at] * seasonal[at];
      }
      if (++at == seasonal.size()) at = 0;
    }
  }

  void save(Writer& writer) const override {
    for (const double value : {alpha, drift, sigma2, next, missed}) writer.number(value);
    writer.count(factors ? 1 : 0);
    writer.numbers(seasonal);
    writer.count(place);
  }

  static std::unique_ptr<Forecaster> restore(Reader& reader) {
    auto in = std::make_unique<ThetaFilter>();
    for (double* value : {&in->alpha, &in->drift, &in->sigma2, &in->next, &in->missed}) {
      *value = reader.number();
    }
    in->factors = reader.count(1) == 1;
    in->seasonal = reader.numbers();
    Reader::expect(!in->seasonal.empty());
    in->place = reader.count(in->seasonal.size() - 1);
    return in;
  }

  double alpha = 0;
  double drift = 0;
  double sigma2 = 0;
  double next = 0;  // the next seasonally adjusted forecast
  double missed = 0;
  bool factors = false;
  std::vector<double> seasonal{0};
  std::size_t place = 0;
};

const Restorer kThetaFilterRestorer(ThetaFilter::kKind, ThetaFilter::restore);

constexpr double kPlainSeason = 0.8;
constexpr double kMostVarianceGrowth = 1.5;

bool is_seasonal(Series y, std::size_t m) {
  if (seasons_observed(y, m) <= 2) return false;
  auto centred = interpolated(y);
  const auto n = static_cast<double>(y.size());
  const double mean = std::reduce(centred.begin(), centred.end()) / n;
  for (double& value : centred) value -= mean;
  const auto covariance = [&](std::size_t lag) {
    return std::transform_reduce(centred.begin() + static_cast<std::ptrdiff_t>(lag), centred.end(),
                                 centred.begin(), 0.0);
  };
  const double variance = covariance(0);
  double bartlett = 1;
  for (std::size_t lag = 1; lag < m; ++lag) {
    check_interrupt();
    bartlett += 2 * std::pow(covariance(lag) / variance, 2);
  }
  // A smooth season inflates Bartlett's variance, so a short series can fail that test however
  // clear.
  return std::abs(covariance(m) / variance) > 1.645 * std::sqrt(bartlett / n) ||
         seasonal_strength(y, m) > kPlainSeason;
}

std::vector<double> adjusted_series(const ThetaFilter& filter, Series y) {
  std::vector<double> adjusted(y.size());
  for (std::size_t t = 0; t < y.size(); ++t) {
    adjusted[t] = filter.adjusted(y[t], t % filter.seasonal.size());
  }
  return adjusted;
}

// True factors leave less variance than the series has, even when they are put back on it. A factor
// near zero turns one ordinary value into a huge one, which then reaches every other place.
bool factors_hold(const ThetaFilter& filter, Series y) {
  const auto& factors = filter.seasonal;
  const double gain = std::inner_product(factors.begin(), factors.end(), factors.begin(), 0.0) /
                      static_cast<double>(factors.size());
  return gain * spread_of(adjusted_series(filter, y)).variance <=
         kMostVarianceGrowth * spread_of(y).variance;
}

}  // namespace

ThetaFit fit_theta(Series y, std::size_t season_length) {
  require_fittable(y);
  auto filter = std::make_unique<ThetaFilter>();
  const bool seasonal = is_seasonal(y, season_length);
  if (seasonal) {
    filter->factors = std::ranges::none_of(y, [](double value) { return value <= 0; });
    filter->seasonal = seasonal_indices(y, season_length, filter->factors);
    if (filter->factors && !factors_hold(*filter, y)) {
      filter->factors = false;
      filter->seasonal = seasonal_indices(y, season_length, false);
    }
  }
  const auto adjusted = adjusted_series(*filter, y);
  const EtsFit smoothing = fit_ets(adjusted, {});
  filter->alpha = smoothing.parameters.alpha;
  filter->next = smoothing.parameters.level;
  filter->sigma2 = smoothing.sigma2;
  filter->drift = fit_line(adjusted).slope / 2;
  ThetaFit fit{nullptr, replay(*filter, y), filter->alpha, filter->drift, filter->sigma2, seasonal};
  fit.converged = smoothing.converged;
  fit.state = std::move(filter);
  return fit;
}

}  // namespace waycast
