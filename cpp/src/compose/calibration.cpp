#include "waycast/calibration.hpp"

#include <algorithm>

#include "compose/wrapper.hpp"
#include "core/buffers.hpp"
#include "waycast/archive.hpp"
#include "waycast/error.hpp"

namespace waycast {
namespace {

// A skewed distribution reaches many standard deviations; past this many, its tail is stretched no
// further.
constexpr double kFarthest = 4;

class Calibrated final : public Wrapper<Calibrated> {
 public:
  static constexpr std::string_view kKind = "calibrated";

  Calibrated(Member inner, Calibration shape) : Wrapper(std::move(inner)), shape_(shape) {
    require(shape.scale >= 0 && shape.tail >= 0,
            "a calibration's scale and tail cannot be negative");
  }

  void push(double y, const double* x) override {
    if (y < shape_.floor) shape_.floor = -HUGE_VAL;
    inner_->push(y, x);
  }

  void predict(std::size_t h, const double* x, double* mean, double* variance) const override {
    inner_->predict(h, x, mean, variance);
    for (std::size_t step = 0; step < h; ++step) {
      mean[step] = std::max(mean[step], shape_.floor);
      if (variance != nullptr) variance[step] *= variance_factor();
    }
  }

  void save(Writer& writer) const override {
    writer.forecaster(*inner_);
    for (const double value : {shape_.scale, shape_.tail, shape_.floor}) writer.number(value);
    writer.count(shape_.whole ? 1 : 0);
  }

  static std::unique_ptr<Forecaster> restore(Reader& in) {
    Member inner(in.forecaster());
    const Calibration shape{in.number(), in.number(), in.number(), in.count(1) == 1};
    return std::make_unique<Calibrated>(std::move(inner), shape);
  }

 private:
  friend Wrapper;

  // Exact for a normal distribution.
  double variance_factor() const {
    const double exponent = 2 * shape_.tail * shape_.tail;
    return shape_.scale * shape_.scale * (exponent > 0 ? std::expm1(exponent) / exponent : 1);
  }

  void map_rows(std::size_t h, const double* x, std::size_t rows, double* values) const {
    Scratch mean(h);
    Scratch variance(h);
    inner_->predict(h, x, mean.data(), variance.data());
    for (std::size_t row = 0; row < rows; ++row) {
      for (std::size_t step = 0; step < h; ++step, ++values) {
        const double deviation = *values - mean[step];
        const double z = std::min(std::abs(deviation) / std::sqrt(variance[step]), kFarthest);
        const double stretch =
            shape_.tail * z > 0 ? std::sinh(shape_.tail * z) / (shape_.tail * z) : 1;
        *values = std::max(mean[step] + shape_.scale * stretch * deviation, shape_.floor);
        if (shape_.whole) *values = std::round(*values);
      }
    }
  }

  Calibration shape_;
};

const Restorer kCalibratedRestorer(Calibrated::kKind, Calibrated::restore);

}  // namespace

std::unique_ptr<Forecaster> calibrated(const Forecaster& inner, Calibration calibration) {
  return std::make_unique<Calibrated>(Member(inner), calibration);
}

}  // namespace waycast
