#include <cmath>

#include "core/buffers.hpp"
#include "waycast/archive.hpp"
#include "waycast/parallel.hpp"
#include "waycast/random.hpp"
#include "waycast/wrappers.hpp"

namespace waycast {
namespace {

// Relative errors up to this are rounding, and do not end the perfect run.
constexpr double kRounding = 1e-9;

// Errors are averaged from the first one on: the perfect run before it says nothing of their size.
// They are taken to add up, as a random walk's do.
class LearntSpread final : public ForecasterBase<LearntSpread> {
 public:
  static constexpr std::string_view kKind = "learnt-spread";

  explicit LearntSpread(Member inner) : inner_(std::move(inner)) {}

  std::size_t covariates() const override { return inner_->covariates(); }
  void check(double y) const override { inner_->check(y); }

  void push(double y, const double* x) override {
    double expected = 0;
    inner_->predict(1, x, &expected, nullptr);
    const double error = y - expected;
    if (count_ > 0 ? !std::isnan(error) : std::abs(error) > kRounding * std::abs(y)) {
      variance_ += (error * error / (1 + missed_) - variance_) / ++count_;
    }
    missed_ = std::isnan(y) && count_ > 0 ? missed_ + 1 : 0;
    inner_->push(y, x);
  }

  void predict(std::size_t h, const double* x, double* mean, double* variance) const override {
    inner_->predict(h, x, mean, variance);
    for (std::size_t step = 0; variance != nullptr && step < h; ++step) {
      variance[step] += variance_ * (missed_ + static_cast<double>(step + 1));
    }
  }

  void simulate(std::size_t h, const double* x, std::size_t paths, std::uint64_t seed,
                double* out) const override {
    Scratch mean(h);
    inner_->predict(h, x, mean.data(), nullptr);
    for (std::size_t path = 0; path < paths; ++path) {
      check_interrupt();
      Random random(seed, path);
      double error = 0;
      for (std::size_t step = 0; step < h; ++step) {
        error += std::sqrt(variance_ * (step == 0 ? 1 + missed_ : 1)) * random.normal();
        *out++ = mean[step] + error;
      }
    }
  }

  void save(Writer& writer) const override {
    writer.forecaster(*inner_);
    for (const double value : {variance_, count_, missed_}) writer.number(value);
  }

  static std::unique_ptr<Forecaster> restore(Reader& reader) {
    auto in = std::make_unique<LearntSpread>(Member(reader.forecaster()));
    for (double* value : {&in->variance_, &in->count_, &in->missed_}) *value = reader.number();
    return in;
  }

 private:
  Member inner_;
  double variance_ = 0;
  double count_ = 0;
  double missed_ = 0;
};

const Restorer kLearntSpreadRestorer(LearntSpread::kKind, LearntSpread::restore);

}  // namespace

std::unique_ptr<Forecaster> with_learnt_spread(const Forecaster& inner) {
  return std::make_unique<LearntSpread>(Member(inner));
}

}  // namespace waycast
