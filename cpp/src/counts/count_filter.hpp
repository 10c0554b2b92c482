#pragma once

#include <vector>

#include "distributions/count_distribution.hpp"
#include "waycast/archive.hpp"
#include "waycast/counts.hpp"

namespace waycast {

/// Throws unless the finite `value` is a count.
void require_count(double value);

/// Whether a disturbance dies out, if on the link's scale a count follows its mean with this
/// `slope`. `weights` holds b, then a.
bool feedback_fades(const CountTerms& terms, const double* weights, double slope);

/// Whether disturbances die out, in the filter of past means and in the forecast recursion.
bool recursion_is_stable(const CountTerms& terms, const double* weights);

/// A count model, with the counts and predictors that its lags reach, on the link's scale.
class CountFilter final : public ForecasterBase<CountFilter> {
 public:
  static constexpr std::string_view kKind = "count-glm";

  explicit CountFilter(CountModel model);

  std::size_t covariates() const override;
  void check(double y) const override { require_count(y); }
  void push(double y, const double* x) override { advance(y, x); }
  void predict(std::size_t h, const double* x, double* mean, double* variance) const override;
  void quantiles(std::size_t h, const double* x, std::span<const double> probabilities,
                 double* out) const override;
  double draw(const double* x, Random& random) const override;
  void save(Writer& writer) const override;
  static std::unique_ptr<Forecaster> restore(Reader& reader);

  const CountModel& model() const { return model_; }
  /// `push`, which also returns the mean that was expected.
  double advance(double y, const double* x);
  /// Moves one step on, given values on the link's scale.
  void remember(double observed, double predictor);
  /// The part of the predictor `step` steps after the next that no future count affects directly.
  double settled(std::size_t step, const double* x) const;

 private:
  double mean_at(double predictor) const;
  double on_link_scale(double count) const;

  CountModel model_;
  // Rings of one size; `oldest_` is the place that the next step overwrites.
  std::vector<double> observed_, predictors_;
  std::size_t oldest_ = 0;
};

}  // namespace waycast
