#include <algorithm>
#include <array>
#include <cmath>
#include <string>

#include "compose/wrapper.hpp"
#include "core/buffers.hpp"
#include "waycast/archive.hpp"
#include "waycast/error.hpp"
#include "waycast/wrappers.hpp"

namespace waycast {
namespace {

// Seven-point Gauss-Hermite rule for a standard normal variable: the centre, then each side.
constexpr std::array<double, 4> kNodes{0, 1.1544053947399682, 2.366759410734541, 3.750439717725742};
constexpr std::array<double, 4> kWeights{0.45714285714285713 / 2, 0.24012317860501264,
                                         0.030757123967586491, 0.000548268855972217};

struct Moments {
  double mean;
  double variance;
};

Moments moments_after_inverse(const BoxCox& transform, double mean, double variance) {
  if (transform.power == 0) {
    const double expected = transform.inverse_mean(mean, variance);
    return {expected, expected * expected * std::expm1(variance)};
  }
  const double median = transform.inverse(mean);
  if (transform.power < 0) {
    // The exact moments do not exist, so these are the second-order ones.
    const double relative = variance * std::pow(median / transform.scale, -2 * transform.power);
    return {median * (1 + relative * (1 - transform.power) / 2), median * median * relative};
  }
  double first = 0;
  double second = 0;
  for (std::size_t i = 0; i < kNodes.size(); ++i) {
    for (const double side : {-1.0, 1.0}) {
      const double shift =
          transform.inverse(mean + side * kNodes[i] * std::sqrt(variance)) - median;
      first += kWeights[i] * shift;
      second += kWeights[i] * shift * shift;
    }
  }
  return {median + first, std::max(second - first * first, 0.0)};
}

class Transformed final : public Wrapper<Transformed> {
 public:
  static constexpr std::string_view kKind = "box-cox";

  Transformed(Member inner, BoxCox transform, bool bias_adjust)
      : Wrapper(std::move(inner)), transform_(transform), bias_adjust_(bias_adjust) {
    require(std::isfinite(transform.power) && transform.scale > 0,
            "a Box-Cox transform needs a finite power and a positive scale");
  }

  void check(double y) const override {
    if (y < 0 || (y == 0 && transform_.power <= 0)) {
      throw Error("the Box-Cox transform needs positive values, but got " + std::to_string(y));
    }
    inner_->check(transform_.forward(y));
  }

  void push(double y, const double* x) override { inner_->push(transform_.forward(y), x); }

  void predict(std::size_t h, const double* x, double* mean, double* variance) const override {
    if (!bias_adjust_ && variance == nullptr) {
      inner_->predict(h, x, mean, nullptr);
      map_rows(h, x, 1, mean);
      return;
    }
    Scratch spread(h);
    inner_->predict(h, x, mean, spread.data());
    for (std::size_t step = 0; step < h; ++step) {
      if (variance == nullptr) {
        mean[step] = transform_.inverse_mean(mean[step], spread[step]);
        continue;
      }
      const Moments moments = moments_after_inverse(transform_, mean[step], spread[step]);
      mean[step] = bias_adjust_ ? moments.mean : transform_.inverse(mean[step]);
      variance[step] = moments.variance;
    }
  }

  void save(Writer& writer) const override {
    writer.forecaster(*inner_);
    writer.number(transform_.power);
    writer.number(transform_.scale);
    writer.count(bias_adjust_ ? 1 : 0);
  }

  static std::unique_ptr<Forecaster> restore(Reader& reader) {
    Member inner(reader.forecaster());
    const BoxCox transform{reader.number(), reader.number()};
    return std::make_unique<Transformed>(std::move(inner), transform, reader.count(1) == 1);
  }

 private:
  friend Wrapper;

  void map_rows(std::size_t h, const double* /*x*/, std::size_t rows, double* values) const {
    for (std::size_t i = 0; i < rows * h; ++i) values[i] = transform_.inverse(values[i]);
  }

  BoxCox transform_;
  bool bias_adjust_;
};

const Restorer kTransformedRestorer(Transformed::kKind, Transformed::restore);

}  // namespace

double BoxCox::forward(double y) const {
  const double logged = std::log(y / scale);
  return power == 0 ? logged : std::expm1(power * logged) / power;
}

double BoxCox::inverse(double z) const {
  if (power == 0) return scale * std::exp(z);
  // Past the end of its range a positive power gives 0; a negative one is held short of infinity.
  const double least = power > 0 ? -1 : -0.999;
  return scale * std::exp(std::log1p(std::max(power * z, least)) / power);
}

double BoxCox::inverse_mean(double mean, double variance) const {
  if (power == 0) return inverse(mean) * std::exp(variance / 2);
  return moments_after_inverse(*this, mean, variance).mean;
}

double choose_box_cox_power(Series y, std::size_t period) {
  period = std::max<std::size_t>(period, 2);
  std::vector<std::array<double, 2>> blocks;  // the log of the mean, and the standard deviation
  for (std::size_t start = y.size() % period; start + period <= y.size(); start += period) {
    double count = 0;
    double mean = 0;
    double squares = 0;
    for (const double value : y.subspan(start, period)) {
      if (std::isnan(value)) continue;
      const double shift = value - mean;
      mean += shift / ++count;
      squares += shift * (value - mean);
    }
    if (count > 1 && mean > 0) blocks.push_back({std::log(mean), std::sqrt(squares / (count - 1))});
  }
  double best_power = 1;
  double least = HUGE_VAL;
  for (int hundredths = 100; hundredths >= 0 && blocks.size() > 2; --hundredths) {
    const double power = hundredths / 100.0;
    double total = 0;
    double squares = 0;
    for (const auto& [log_mean, deviation] : blocks) {
      const double ratio = deviation * std::exp((power - 1) * log_mean);
      total += ratio;
      squares += ratio * ratio;
    }
    const double unevenness = squares / (total * total);
    if (unevenness < least * (1 - 1e-12)) {
      least = unevenness;
      best_power = power;
    }
  }
  return best_power;
}

std::unique_ptr<Forecaster> with_box_cox(const Forecaster& inner, BoxCox transform,
                                         bool bias_adjust) {
  return std::make_unique<Transformed>(Member(inner), transform, bias_adjust);
}

}  // namespace waycast
