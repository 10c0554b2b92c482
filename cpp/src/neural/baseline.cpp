#include "neural/baseline.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/series.hpp"
#include "waycast/parallel.hpp"
#include "waycast/seasonality.hpp"
#include "waycast/theta.hpp"

namespace waycast {
namespace {

constexpr std::array kAlphas{0.01, 0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 1.0};
// Trends seldom last: this share of a drift is always kept, and the rest as far as it is certain
// (half of it at this squared t statistic).
constexpr double kDriftKept = 0.3;
constexpr double kDriftDoubt = 25;
// A moving level must beat a fixed one by this factor.
constexpr double kMargin = 0.97;

// For one smoothing weight the errors are `e - first_level * a - drift * b`: a regression.
struct Smoothing {
  double alpha = 0;
  double ee = 0, ea = 0, eb = 0, aa = 0, ab = 0, bb = 0;

  double first_level(double drift) const { return (ea - drift * ab) / aa; }
  double information() const { return std::max(bb - ab * ab / aa, 1e-12); }
  double best_drift() const { return (eb - ea * ab / aa) / information(); }
  double squares(double drift) const {
    const double level = first_level(drift);
    return ee - 2 * drift * eb + drift * drift * bb - level * level * aa;
  }
};

Smoothing smooth(Series values, double alpha) {
  Smoothing sums{alpha};
  double level = values[0];
  double a = 1;
  double b = 0;
  for (const double value : values) {
    if (!std::isnan(value)) {
      const double e = value - level;
      sums.ee += e * e;
      sums.ea += e * a;
      sums.eb += e * b;
      sums.aa += a * a;
      sums.ab += a * b;
      sums.bb += b * b;
      level += alpha * e;
      a = a > 1e-30 ? a * (1 - alpha) : 0;
      b *= 1 - alpha;
    }
    b += 1;
  }
  return sums;
}

void fit_moving_level(Series values, BaselineFit& fit) {
  std::array<Smoothing, kAlphas.size()> tried;
  std::ranges::transform(kAlphas, tried.begin(), [&](double alpha) {
    check_interrupt();
    return smooth(values, alpha);
  });
  const Smoothing free = std::ranges::min(
      tried, {}, [](const Smoothing& sums) { return sums.squares(sums.best_drift()); });
  double drift = free.best_drift();
  const double signal = drift * drift * free.information();
  const double noise =
      std::max(free.squares(drift), 0.0) / static_cast<double>(count_observed(values));
  if (signal > 0) drift *= kDriftKept + (1 - kDriftKept) * signal / (signal + kDriftDoubt * noise);
  const Smoothing chosen =
      std::ranges::min(tried, {}, [&](const Smoothing& sums) { return sums.squares(drift); });
  fit.baseline.alpha = chosen.alpha;
  fit.baseline.drift = drift;
  fit.first_level = values[0] + chosen.first_level(drift);
}

std::vector<double> levels(Series values, const BaselineFit& fit) {
  std::vector<double> out(values.size());
  double level = fit.first_level;
  for (std::size_t t = 0; t < values.size(); ++t) {
    out[t] = level;
    level = fit.baseline.next_level(level, std::isnan(values[t]) ? 0 : values[t] - level);
  }
  return out;
}

// Judged some steps ahead: at one step a moving level also wins on series that revert to a mean.
bool level_moves(Series values, const BaselineFit& moving, double mean) {
  const std::size_t ahead = std::min<std::size_t>(values.size() / 64, 23);
  const auto level = levels(values, moving);
  const double carried = moving.baseline.drift * static_cast<double>(ahead);
  double moving_error = 0;
  double fixed_error = 0;
  for (std::size_t t = ahead; t < values.size(); ++t) {
    if (std::isnan(values[t])) continue;
    moving_error += std::abs(values[t] - level[t - ahead] - carried);
    fixed_error += std::abs(values[t] - mean);
  }
  return moving_error < kMargin * fixed_error;
}

}  // namespace

BaselineFit fit_baseline(Series y, std::size_t season_length, std::optional<bool> detrend) {
  require_fittable(y);
  BaselineFit fit;
  const bool allowed = detrend.value_or(true);
  if (allowed && season_length > 1 && count_observed(y) / 2 >= season_length &&
      fit_theta(y, season_length).seasonal) {
    fit.baseline.factors = std::ranges::none_of(y, [](double value) { return value <= 0; });
    fit.baseline.seasonal = seasonal_indices(y, season_length, fit.baseline.factors);
  }
  std::vector<double> values(y.size());
  for (std::size_t t = 0, place = 0; t < y.size(); ++t, place = fit.baseline.after(place)) {
    values[t] = fit.baseline.adjusted(y[t], place);
    if (!std::isnan(y[t])) fit.first_level += values[t];
  }
  fit.first_level /= static_cast<double>(count_observed(y));
  if (allowed) {
    BaselineFit moving = fit;
    fit_moving_level(values, moving);
    if (detrend.has_value() || level_moves(values, moving, fit.first_level)) fit = moving;
  }
  fit.remainder = levels(values, fit);
  for (std::size_t t = 0; t < y.size(); ++t) fit.remainder[t] = values[t] - fit.remainder[t];
  return fit;
}

}  // namespace waycast
