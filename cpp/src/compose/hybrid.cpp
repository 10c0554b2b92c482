#include "waycast/hybrid.hpp"

#include <algorithm>
#include <cmath>

#include "compose/wrapper.hpp"
#include "core/buffers.hpp"
#include "waycast/archive.hpp"
#include "waycast/error.hpp"

namespace waycast {
namespace {

class Hybrid final : public Wrapper<Hybrid> {
 public:
  static constexpr std::string_view kKind = "hybrid";

  Hybrid(Member linear, Member nonlinear, double weight, double spread)
      : Wrapper(std::move(linear)),
        nonlinear_(std::move(nonlinear)),
        weight_(weight),
        spread_(spread) {
    const auto [fewer, more] = std::minmax({inner_->covariates(), nonlinear_->covariates()});
    require(fewer == 0 || fewer == more, "a hybrid's parts must take the same covariates, or none");
    require(std::isfinite(weight) && spread >= 0, "a hybrid needs a finite weight and spread");
  }

  std::size_t covariates() const override {
    return std::max(inner_->covariates(), nonlinear_->covariates());
  }

  void push(double y, const double* x) override {
    double expected = 0;
    inner_->predict(1, x, &expected, nullptr);
    const double residual = y - expected;
    inner_->push(y, x);
    nonlinear_->push(std::isfinite(residual) ? residual : kMissing, x);
  }

  void predict(std::size_t h, const double* x, double* mean, double* variance) const override {
    Scratch shift(h);
    predict_parts(h, x, mean, variance, shift.data());
    for (std::size_t step = 0; step < h; ++step) {
      mean[step] += shift[step];
      if (variance != nullptr) variance[step] *= spread_at(step) * spread_at(step);
    }
  }

  void save(Writer& writer) const override {
    writer.forecaster(*inner_);
    writer.forecaster(*nonlinear_);
    writer.number(weight_);
    writer.number(spread_);
  }

  static std::unique_ptr<Forecaster> restore(Reader& reader) {
    Member linear(reader.forecaster());
    Member nonlinear(reader.forecaster());
    const double weight = reader.number();
    return std::make_unique<Hybrid>(std::move(linear), std::move(nonlinear), weight,
                                    reader.number());
  }

 private:
  friend Wrapper;

  // The narrowing was measured one step ahead, and residuals far ahead cannot be foreseen.
  double spread_at(std::size_t step) const {
    return 1 + (spread_ - 1) / static_cast<double>(step + 1);
  }

  void predict_parts(std::size_t h, const double* x, double* mean, double* variance,
                     double* shift) const {
    inner_->predict(h, x, mean, variance);
    nonlinear_->predict(h, x, shift, nullptr);
    for (std::size_t step = 0; step < h; ++step) {
      shift[step] = std::isnan(shift[step]) ? 0 : weight_ * shift[step];
    }
  }

  void map_rows(std::size_t h, const double* x, std::size_t rows, double* out) const {
    Scratch mean(h);
    Scratch shift(h);
    predict_parts(h, x, mean.data(), nullptr, shift.data());
    for (std::size_t step = 0; step < h; ++step) {
      const double stretch = spread_at(step) - 1;
      for (std::size_t i = step; i < rows * h; i += h) {
        out[i] += shift[step] + stretch * (out[i] - mean[step]);
      }
    }
  }

  Member nonlinear_;
  double weight_;
  double spread_;
};

const Restorer kHybridRestorer(Hybrid::kKind, Hybrid::restore);

}  // namespace

std::unique_ptr<Forecaster> with_residual_model(const Forecaster& linear,
                                                const Forecaster& nonlinear, double weight,
                                                double spread) {
  return std::make_unique<Hybrid>(Member(linear), Member(nonlinear), weight, spread);
}

}  // namespace waycast
