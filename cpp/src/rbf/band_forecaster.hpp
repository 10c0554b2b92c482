#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "distributions/empirical_forecaster.hpp"
#include "rbf/network.hpp"
#include "waycast/causal_transform.hpp"
#include "waycast/rbf.hpp"

namespace waycast::rbf {

/// A band's value, from the smooths of one time.
inline double band_value(const double* smooths, std::size_t band, std::size_t levels,
                         double level) {
  if (band == 0) return smooths[0] - level;
  return smooths[band - 1] - (band > levels ? level : smooths[band]);
}

/// The next value is the level, plus the offset, plus `share` of each network's output.
struct BandModel {
  struct Part {
    std::vector<BandLag> inputs;
    RbfNetwork network;
  };
  std::vector<Part> parts;
  std::size_t covariates = 0;
  double alpha = 0;
  double offset = 0;
  double share = 1;
  ErrorDistribution errors;

  std::size_t longest_lag() const;
};

/// RBF networks on the causal bands of a series. A forecast is fed back for the steps after it,
/// and stands in for a missed reading.
class BandForecaster final : public EmpiricalForecaster<BandForecaster> {
 public:
  static constexpr std::string_view kKind = "rbf-bands-2";
  static constexpr std::string_view kOneShapeKind = "rbf-bands";

  /// `history` must remember the model's longest lag.
  BandForecaster(BandModel model, CausalTransform history);

  std::size_t covariates() const override { return model_->covariates; }
  void push(double y, const double* x) override;
  void predict(std::size_t h, const double* x, double* mean, double* variance) const override;
  std::string_view kind() const override {
    return errors().has_one_shape() ? kOneShapeKind : kKind;
  }
  void save(Writer& writer) const override;
  template <bool kOneShape>
  static std::unique_ptr<Forecaster> restore(Reader& reader);

 private:
  friend EmpiricalForecaster;

  const ErrorDistribution& errors() const { return model_->errors; }
  template <class Earlier>
  double next(const Earlier& earlier, double level, const double* x) const;
  bool warm() const { return history_.pushed() >= warm_up_; }

  std::shared_ptr<const BandModel> model_;  // copies of a state share it
  CausalTransform history_;
  std::size_t warm_up_;
  double level_ = kMissing;
};

}  // namespace waycast::rbf
