#pragma once

#include <vector>

#include "core/buffers.hpp"
#include "waycast/ets.hpp"
#include "waycast/optimize.hpp"

namespace waycast {

/// Longer seasons keep their first seasonal states from the decomposition: estimating each would
/// cost the square of the season's length, and overfit.
inline constexpr std::size_t kLongestEstimatedSeason = 60;

/// The parameters of a form, without the variance, given the places of the season that are
/// observed.
std::size_t count_parameters(EtsForm form, std::size_t places);

/// Minus twice the log-likelihood of one form, less a constant.
///
/// Its argument holds alpha; beta and gamma as shares of the room that alpha leaves them, so that
/// their limits make a box; phi; and the first states, of the seasonal ones those of the observed
/// places but the last.
class EtsObjective final : public Objective {
 public:
  EtsObjective(Series y, std::size_t season_length);

  /// Improves `parameters` in place. The value is infinite if they are infeasible.
  Minimum optimise(EtsForm form, EtsParameters& parameters, const MinimizeOptions& options);
  double evaluate(const double* x, double* gradient, double* curvature) override;

 private:
  void pack();
  void unpack(const double* x);
  void seed_tangents(const double* x);
  bool admissible() const;

  Series y_;
  std::size_t observed_;
  std::vector<std::size_t> places_;
  EtsForm form_;
  EtsParameters current_;
  std::size_t free_seasonals_ = 0;
  std::size_t width_ = 0;
  std::vector<double> x_, lower_, upper_, seasonal_;
  AlignedVector<float> tangents_, jacobian_, gram_;
  Minimizer minimizer_;
};

}  // namespace waycast
