#include "waycast/ets.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/series.hpp"
#include "smoothing/ets_objective.hpp"
#include "smoothing/places.hpp"
#include "waycast/error.hpp"
#include "waycast/seasonality.hpp"

namespace waycast {
namespace {

constexpr MinimizeOptions kQuick{.tolerance = 1e-2, .refresh_above = 2, .max_evaluations = 60};
constexpr MinimizeOptions kPrecise{.tolerance = 1e-7, .refresh_above = 2, .max_evaluations = 300};

struct Candidate {
  EtsForm form;
  EtsParameters parameters;
  double deviance = HUGE_VAL;
};

bool all_positive(Series y) {
  return std::ranges::none_of(y, [](double value) { return value <= 0; });
}

// The series in units of its typical step, with the starting values that its forms share.
class Estimator {
 public:
  Estimator(Series y, std::size_t season_length)
      : original_(y),
        m_(season_length),
        scaled_(y.begin(), y.end()),
        objective_(scaled_, season_length) {
    const auto filled = interpolated(y);
    for (std::size_t t = 1; t < y.size(); ++t) unit_ += std::abs(filled[t] - filled[t - 1]);
    unit_ = unit_ > 0 ? unit_ / static_cast<double>(y.size()) : 1;
    for (double& value : scaled_) value /= unit_;
  }

  /// Optimises from the usual first states and the smoothing `alpha`, and keeps any improvement.
  void try_start(Candidate& best, double alpha, double beta_share, double gamma_share) {
    EtsParameters start = first_states(best.form);
    start.alpha = alpha;
    start.beta = beta_share * alpha;
    start.gamma = gamma_share * (1 - alpha);
    start.phi = 0.97;
    if (m_ > 24 && best.form.season != Season::none) start.beta = 0;  // or it is inadmissible
    if (std::isfinite(improve(best, start, kQuick).value) || best.form.trend == Trend::none) return;
    // A steep first slope can take a multiplicative model's forecasts below zero.
    start.level = first_states({false, Trend::none, best.form.season}).level;
    start.slope = start.beta = 0;
    improve(best, start, kQuick);
  }

  Minimum improve(Candidate& best, EtsParameters start, const MinimizeOptions& options) {
    const Minimum found = objective_.optimise(best.form, start, options);
    if (found.value < best.deviance) best = {best.form, std::move(start), found.value};
    return found;
  }

  EtsFit finish(Candidate best) {
    require(std::isfinite(best.deviance),
            "this multiplicative model cannot keep its forecasts of the series positive; use an "
            "additive one");
    const bool converged = improve(best, best.parameters, kPrecise).converged;
    best.parameters.level *= unit_;
    best.parameters.slope *= unit_;
    if (best.form.season == Season::additive) {
      for (double& value : best.parameters.seasonal) value *= unit_;
    }
    EtsFit fit = apply_ets(original_, best.form, std::move(best.parameters));
    fit.converged = converged;
    return fit;
  }

 private:
  // Seasonal terms by decomposition; then a level, or a line, through the first adjusted values.
  EtsParameters first_states(EtsForm form) {
    const bool factors = form.season == Season::multiplicative;
    EtsParameters start;
    if (form.season != Season::none) {
      auto& known = indices_[factors ? 1 : 0];
      if (known.empty()) known = seasonal_indices(scaled_, m_, factors);
      start.seasonal = known;
    }
    const std::size_t count =
        std::min(std::max<std::size_t>(10, 2 * start.seasonal.size()), scaled_.size());
    std::vector<double> head(scaled_.begin(), scaled_.begin() + static_cast<std::ptrdiff_t>(count));
    for (std::size_t t = 0; t < count && form.season != Season::none; ++t) {
      head[t] = factors ? head[t] / start.seasonal[t % m_] : head[t] - start.seasonal[t % m_];
    }
    if (form.trend == Trend::none) {
      for (const double value : head) start.level += std::isnan(value) ? 0 : value;
      start.level /= static_cast<double>(count_observed(head));
    } else {
      const Line line = fit_line(head);
      start.level = line.intercept - line.slope;
      start.slope = line.slope;
    }
    return start;
  }

  Series original_;
  std::size_t m_;
  double unit_ = 0;
  std::vector<double> scaled_;
  EtsObjective objective_;
  std::array<std::vector<double>, 2> indices_;
};

EtsFit least_aicc_fit(Series y, std::size_t season_length, bool positive) {
  const std::size_t observed = count_observed(y);
  const bool seasonal = seasons_observed(y, season_length) >= 2;
  const std::size_t places = observed_places(y, season_length).size();
  Estimator estimator(y, season_length);
  Candidate best;
  double least_aicc = HUGE_VAL;
  for (const Season season : {Season::none, Season::additive, Season::multiplicative}) {
    for (const Trend trend : {Trend::none, Trend::additive, Trend::damped}) {
      for (const bool relative : {false, true}) {
        Candidate candidate{{relative, trend, season}, {}};
        const std::size_t count = count_parameters(candidate.form, places);
        const bool simplest = count == 2 && !relative;
        if ((season != Season::none && !seasonal) || (relative && !positive) ||
            (season == Season::multiplicative && !relative) ||
            (observed <= count + 4 && !simplest)) {
          continue;
        }
        estimator.try_start(candidate, 0.5, 0.05, 0.1);
        const auto n = static_cast<double>(observed);
        const auto k = static_cast<double>(count + 1);
        const double aicc = candidate.deviance + 2 * k * n / (n - k - 1);
        if (simplest || aicc < least_aicc) {
          least_aicc = aicc;
          best = std::move(candidate);
        }
      }
    }
  }
  return estimator.finish(std::move(best));
}

}  // namespace

EtsFit fit_ets(Series y, EtsForm form, std::size_t season_length) {
  require_fittable(y);
  require(form.season == Season::none || (season_length > 1 && season_length <= y.size() / 2),
          "the series is too short for a seasonal model: it needs at least two seasons");
  require(form.multiplicative_error || form.season != Season::multiplicative,
          "additive errors with a multiplicative season are unstable");
  require(!form.multiplicative_error || all_positive(y),
          "a multiplicative model needs positive values; use an additive one");
  const std::size_t count = count_parameters(form, observed_places(y, season_length).size());
  require(count == 2 || count_observed(y) > count,
          "the series is too short for this model: it needs more observations than parameters");
  Estimator estimator(y, season_length);
  Candidate best{form, {}};
  for (const double alpha : {0.3, 0.02, 0.9}) {
    estimator.try_start(best, alpha, 0.02, 0.02);
    if (count > 2) estimator.try_start(best, alpha, 0.3, 0.6);
  }
  return estimator.finish(std::move(best));
}

EtsFit fit_auto_ets(Series y, std::size_t season_length) {
  require_fittable(y);
  EtsFit fit = least_aicc_fit(y, season_length, all_positive(y));
  // Errors larger than the level that they multiply make the variance explode.
  if (fit.form.multiplicative_error && fit.sigma2 > 1)
    return least_aicc_fit(y, season_length, false);
  return fit;
}

}  // namespace waycast
