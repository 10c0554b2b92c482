#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "rbf/error_law.hpp"
#include "rbf/network.hpp"
#include "waycast/causal_transform.hpp"
#include "waycast/rbf.hpp"

namespace waycast::rbf {

/// Whether a band is measured from the moving level: the series and its last smooth are.
inline bool follows_level(std::size_t band, std::size_t levels) {
  return band == 0 || band > levels;
}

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
  ErrorLaw errors;

  std::size_t longest_lag() const;
};

/// RBF networks on the causal bands of a series. A forecast is fed back for the steps after it,
/// and stands in for a missed reading.
class BandForecaster final : public ForecasterBase<BandForecaster> {
 public:
  static constexpr std::string_view kKind = "rbf-bands";

  /// `history` must remember the model's longest lag.
  BandForecaster(BandModel model, CausalTransform history);

  std::size_t covariates() const override { return model_->covariates; }
  void push(double y, const double* x) override;
  void predict(std::size_t h, const double* x, double* mean, double* variance) const override;
  void quantiles(std::size_t h, const double* x, std::span<const double> probabilities,
                 double* out) const override;
  void simulate(std::size_t h, const double* x, std::size_t paths, std::uint64_t seed,
                double* out) const override;
  double draw(const double* x, Random& random) const override;
  void save(Writer& writer) const override;
  static std::unique_ptr<Forecaster> restore(Reader& reader);

 private:
  template <class Earlier>
  double next(const Earlier& earlier, double level, const double* x) const;
  bool warm() const { return history_.pushed() >= warm_up_; }

  std::shared_ptr<const BandModel> model_;  // copies of a state share it
  CausalTransform history_;
  std::size_t warm_up_;
  double level_ = kMissing;
  std::size_t missed_ = 0;  // readings since the latest observed one
};

}  // namespace waycast::rbf
