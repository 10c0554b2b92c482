#pragma once

#include <memory>
#include <span>
#include <vector>

#include "core/buffers.hpp"
#include "distributions/empirical_forecaster.hpp"
#include "neural/layers.hpp"
#include "neural/scaled_series.hpp"
#include "waycast/neural.hpp"

namespace waycast {

/// All that stays fixed in a fitted network, and that its copies share. Restarts stand side by side
/// as one wide hidden layer.
struct NetworkParameters {
  NetworkParameters(const ScaledSeries& series, NetworkStructure shape,
                    const NetworkOptions& options, std::span<const TrainedNetwork> networks);
  explicit NetworkParameters(Reader& reader);
  void save(Writer& writer) const;

  NetworkStructure structure;
  Layers layers{};
  /// Each row is `padded`, and the outputs' biases follow.
  AlignedVector<double> weights;
  Baseline baseline;
  std::vector<SourceScale> scales;
  ErrorDistribution errors;
};

class NetworkForecaster final : public EmpiricalForecaster<NetworkForecaster> {
 public:
  static constexpr std::string_view kKind = "network";

  /// The state before the first observation.
  explicit NetworkForecaster(std::shared_ptr<const NetworkParameters> parameters);

  std::size_t covariates() const override { return levels_.size() - 1; }
  void push(double y, const double* x) override;
  void predict(std::size_t h, const double* x, double* mean, double* variance) const override;
  void save(Writer& writer) const override;
  static std::unique_ptr<Forecaster> restore(Reader& reader);

 private:
  friend EmpiricalForecaster;

  const ErrorDistribution& errors() const { return fixed_->errors; }
  void evaluate(std::size_t step, const double* ahead, double* heads) const;
  void scale_covariates(const double* x, double* levels, double* row) const;
  double output(std::size_t index, double sum) const;
  double stretch(std::size_t step) const;
  bool warming() const { return seen_ < window_; }

  std::shared_ptr<const NetworkParameters> fixed_;
  std::size_t window_;
  /// The rings hold a power of two of steps, and this is one less.
  std::size_t mask_;
  /// A ring with a row of scaled sources for each step.
  std::vector<double> history_;
  /// A ring of what the hidden delay line has already added to the coming outputs.
  std::vector<double> pending_;
  std::vector<double> levels_;
  std::size_t seen_ = 0;
  std::size_t place_ = 0;
};

}  // namespace waycast
