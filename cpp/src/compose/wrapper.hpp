#pragma once

#include <utility>

#include "waycast/forecaster.hpp"

namespace waycast {

/// A model around another. `Model::map_rows(h, x, rows, values)` turns `rows` rows of `h` values
/// of the inner model into the model's own, by an increasing function at each step, so that
/// quantiles stay quantiles.
template <class Model>
class Wrapper : public ForecasterBase<Model> {
 public:
  std::size_t covariates() const override { return inner_->covariates(); }
  void check(double y) const override { inner_->check(y); }

  void quantiles(std::size_t h, const double* x, std::span<const double> probabilities,
                 double* out) const override {
    if (probabilities.empty()) return;
    inner_->quantiles(h, x, probabilities, out);
    model().map_rows(h, x, probabilities.size(), out);
  }

  void simulate(std::size_t h, const double* x, std::size_t paths, std::uint64_t seed,
                double* out) const override {
    inner_->simulate(h, x, paths, seed, out);
    model().map_rows(h, x, paths, out);
  }

  double draw(const double* x, Random& random) const override {
    double value = inner_->draw(x, random);
    model().map_rows(1, x, 1, &value);
    return value;
  }

 protected:
  explicit Wrapper(Member inner) : inner_(std::move(inner)) {}

  Member inner_;

 private:
  const Model& model() const { return static_cast<const Model&>(*this); }
};

}  // namespace waycast
