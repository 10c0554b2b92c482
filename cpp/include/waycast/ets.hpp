#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "waycast/forecaster.hpp"

namespace waycast {

enum class Trend : std::uint8_t { none, additive, damped };
enum class Season : std::uint8_t { none, additive, multiplicative };

struct EtsForm {
  bool multiplicative_error = false;
  Trend trend = Trend::none;
  Season season = Season::none;
};

struct EtsParameters {
  double alpha = 0;
  double beta = 0;
  double gamma = 0;
  double phi = 1;
  double level = 0;
  double slope = 0;
  /// One a place in the season, the first for the first observation; empty without a season.
  std::vector<double> seasonal;
};

struct EtsFit {
  std::unique_ptr<Forecaster> state;
  std::vector<double> fitted;
  EtsForm form;
  EtsParameters parameters;
  /// Corrected for the number of parameters.
  double sigma2 = 0;
  /// The full Gaussian log-likelihood.
  double loglik = 0;
  /// With the variance.
  std::size_t parameter_count = 0;
  std::size_t observations = 0;
  bool converged = true;
};

/// Fits one form by maximum likelihood, from several starting points.
EtsFit fit_ets(Series y, EtsForm form, std::size_t season_length = 1);

/// Fits each of the 15 forms that the series allows, and returns that of least AICc.
EtsFit fit_auto_ets(Series y, std::size_t season_length = 1);

/// Runs given parameters over the series.
EtsFit apply_ets(Series y, EtsForm form, EtsParameters parameters);

}  // namespace waycast
