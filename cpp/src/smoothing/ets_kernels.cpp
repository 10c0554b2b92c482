#include "smoothing/ets_kernels.hpp"

#include "numerics/lanes.hpp"

namespace waycast::WAYCAST_ISA {
namespace {

// Added to derivatives that would decay into subnormal numbers, which are a hundred times slower.
constexpr float kFloor = 1e-12F;

Floats lanes(double value) { return broadcast(static_cast<float>(value)); }

// The lanes from `first` on. The scalar recursion is repeated for each batch of lanes: its latency
// hides the vector work, and all derivatives but the seasonal ones stay in registers.
template <bool kRelative, bool kFactors>
EtsTotals run(const EtsPass& pass, std::size_t first, double* seasonal) {
  const auto row = [&](std::size_t index) { return pass.tangents + index * pass.width + first; };
  const Floats d_alpha = load(row(kAlphaRow));
  const Floats d_beta = load(row(kBetaRow));
  const Floats d_gamma = load(row(kGammaRow));
  const Floats d_phi = load(row(kPhiRow));
  const Floats alphas = lanes(pass.alpha);
  const Floats betas = lanes(pass.beta);
  const Floats gammas = lanes(pass.gamma);
  const Floats phis = lanes(pass.phi);
  const EtsPass p = pass;
  Floats d_level = load(row(kLevelRow));
  Floats d_slope = load(row(kSlopeRow));
  Floats d_squares{};
  Floats d_logs{};
  float* const d_seasonal = row(kSeasonalRows);
  float* jacobian = p.jacobian == nullptr ? nullptr : p.jacobian + first;
  double level = p.level;
  double slope = p.slope;
  double squares = 0;
  double logs = 0;
  double product = 1;
  for (std::size_t t = 0, place = 0; t < p.length; ++t, ++place) {
    if (place == p.season_length) place = 0;
    d_slope = phis * d_slope + lanes(slope) * d_phi;
    slope *= p.phi;
    d_level += d_slope;
    level += slope;
    const double y = p.y[t];
    if (__builtin_isnan(y)) continue;
    const double season = seasonal[place];
    const Floats d_season = load(d_seasonal + place * p.width);
    const double forecast = kFactors ? level * season : level + season;
    if (kRelative && !(forecast > 0 && level > 0)) return {__builtin_inf(), 0};

    Floats d_forecast = d_level + d_season;
    double to_level = y - season - level;
    double to_season = to_level;
    Floats d_to_level = kFloor - d_forecast;
    Floats d_to_season = d_to_level;
    if (kFactors) {
      const double per_season = 1 / season;
      const double per_level = 1 / level;
      d_forecast = lanes(season) * d_level + lanes(level) * d_season;
      to_level = y * per_season - level;
      to_season = y * per_level - season;
      d_to_level = kFloor - lanes(y * per_season * per_season) * d_season - d_level;
      d_to_season = kFloor - lanes(y * per_level * per_level) * d_level - d_season;
    }
    double error = y - forecast;
    if (kRelative) {
      const double per_forecast = 1 / forecast;
      error *= per_forecast;
      d_forecast *= lanes(per_forecast);
      d_logs += d_forecast;
      product *= forecast;
      if (product > 1e200 || product < 1e-200) {
        logs += __builtin_log(product);
        product = 1;
      }
    }
    squares += error * error;
    d_squares += lanes(kRelative ? error * (1 + error) : error) * d_forecast;
    if (jacobian != nullptr) {
      store(jacobian, d_forecast);
      jacobian += p.width;
    }
    level += p.alpha * to_level;
    slope += p.beta * to_level;
    d_level = d_level + lanes(to_level) * d_alpha + alphas * d_to_level;
    d_slope = d_slope + lanes(to_level) * d_beta + betas * d_to_level;
    if (p.season_length > 1) {
      seasonal[place] = season + p.gamma * to_season;
      store(d_seasonal + place * p.width,
            d_season + lanes(to_season) * d_gamma + gammas * d_to_season);
    }
  }
  store(row(kSquaresRow), d_squares);
  store(row(kLogsRow), d_logs);
  return {squares, kRelative ? logs + __builtin_log(product) : 0};
}

}  // namespace

EtsTotals ets_pass(const EtsPass& pass) {
  EtsTotals totals{};
  double* seasonal = pass.seasonal + pass.season_length;
  for (std::size_t first = 0; first < pass.parameters; first += kFloatLanes) {
    for (std::size_t i = 0; i < pass.season_length; ++i) seasonal[i] = pass.seasonal[i];
    totals = pass.multiplicative_season  ? run<true, true>(pass, first, seasonal)
             : pass.multiplicative_error ? run<true, false>(pass, first, seasonal)
                                         : run<false, false>(pass, first, seasonal);
  }
  return totals;
}

}  // namespace waycast::WAYCAST_ISA
