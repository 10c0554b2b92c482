#include "arima/arima_filter.hpp"

#include <algorithm>
#include <cmath>

#include "core/buffers.hpp"
#include "waycast/parallel.hpp"

namespace waycast {
namespace {

// Past this many missed readings a conditional fit's intervals stop widening, to bound their cost.
constexpr std::size_t kMostMissed = 10'000;

const Restorer kArimaFilterRestorer(ArimaFilter::kKind,
                                    [](Reader& reader) -> std::unique_ptr<Forecaster> {
                                      return std::make_unique<ArimaFilter>(reader);
                                    });

}  // namespace

ArimaFilter::ArimaFilter(const ArmaPass& pass, double scale, ArimaRegression regression,
                         const double* x, double* fitted)
    : ar_(pass.states),
      ma_(pass.states),
      mean_(pass.states + 1),
      covariance_(pass.filter == ArmaFilter::conditional ? 0 : mean_.size() * mean_.size()),
      regression_(std::move(regression)) {
  WAYCAST_KERNEL(arma_filter)(pass, view(), fitted);
  for (double& value : mean_) value *= scale;
  for (std::size_t t = 0; t < pass.length; ++t)
    fitted[t] = scale * fitted[t] + this->regression(t, x);
  time_ = pass.length;
}

ArimaFilter::ArimaFilter(Reader& reader)
    : ar_(reader.numbers()),
      ma_(reader.numbers(ar_.size())),
      mean_(reader.numbers(ar_.size() + 1)),
      covariance_(reader.numbers()),
      missed_(reader.count(kMostMissed)),
      regression_{reader.number(), reader.number(), reader.numbers()},
      sigma2_(reader.number()),
      time_(reader.count(SIZE_MAX)) {
  Reader::expect(!ar_.empty() &&
                 (covariance_.empty() || covariance_.size() == mean_.size() * mean_.size()));
}

void ArimaFilter::save(Writer& writer) const {
  for (const auto* values : {&ar_, &ma_, &mean_, &covariance_}) writer.numbers(*values);
  writer.count(missed_);
  writer.number(regression_.intercept);
  writer.number(regression_.drift);
  writer.numbers(regression_.weights);
  writer.number(sigma2_);
  writer.count(time_);
}

ArmaState ArimaFilter::view() {
  return {ar_.size(), ar_.data(), ma_.data(), mean_.data(),
          covariance_.empty() ? nullptr : covariance_.data()};
}

double ArimaFilter::regression(std::size_t ahead, const double* x) const {
  double total = regression_.intercept + regression_.drift * static_cast<double>(time_ + ahead);
  const std::size_t width = regression_.weights.size();
  for (std::size_t k = 0; k < width; ++k) total += regression_.weights[k] * x[ahead * width + k];
  return total;
}

void ArimaFilter::push(double y, const double* x) {
  const std::size_t size = ar_.size();
  const bool observed = !std::isnan(y);
  const double value = observed ? y - regression(0, x) : mean_[0];
  Scratch first(size + 1);
  if (covariance_.empty()) {
    *std::ranges::copy(ma_, first.data()).out = 0;
    missed_ = observed ? 0 : std::min(missed_ + 1, kMostMissed);
  } else {
    std::copy_n(covariance_.begin(), size + 1, first.data());
    WAYCAST_KERNEL(arma_advance_covariance)(view(), first.data(), observed);
  }
  const double* gain = first.data();
  const double error = (value - mean_[0]) / gain[0];
  for (std::size_t i = 0; i < size; ++i) {
    mean_[i] = mean_[i + 1] + ar_[i] * value + gain[i + 1] * error;
  }
  ++time_;
}

// Divides a series by the AR polynomial, in place.
void ArimaFilter::extend(double* values, std::size_t count) const {
  for (std::size_t step = 0; step + 1 < count; ++step) {
    if (step % 1024 == 1023) check_interrupt();
    const double value = values[step];
    const std::size_t reach = std::min(ar_.size(), count - step - 1);
    for (std::size_t i = 0; i < reach; ++i) values[step + 1 + i] += ar_[i] * value;
  }
}

void ArimaFilter::predict(std::size_t h, const double* x, double* mean, double* variance) const {
  for (std::size_t step = 0; step < h; ++step) mean[step] = step < ar_.size() ? mean_[step] : 0;
  extend(mean, h);
  for (std::size_t step = 0; step < h; ++step) mean[step] += regression(step, x);
  if (variance != nullptr) predict_variance(h, variance);
}

// What is unknown of the present state, carried forward, plus the innovations still to come.
void ArimaFilter::predict_variance(std::size_t h, double* variance) const {
  const std::size_t size = ar_.size();
  const std::size_t skipped = covariance_.empty() ? missed_ + 1 : 0;
  Scratch psi(h + skipped);
  for (std::size_t i = 0; i < h + skipped; ++i) psi[i] = i < size ? ma_[i] : 0;
  extend(psi.data(), h + skipped);
  double innovations = 0;
  for (std::size_t i = 0; i < skipped; ++i) innovations += psi[i] * psi[i];
  Scratch impulse(h);
  for (std::size_t i = 0; i < h; ++i) impulse[i] = i == 0 ? 1 : 0;
  extend(impulse.data(), h);
  const double* response = impulse.data();
  for (std::size_t step = 0; step < h; ++step) {
    if (step % 64 == 63) check_interrupt();
    const std::size_t reach = covariance_.empty() ? 0 : std::min(size, step + 1);
    double unknown = 0;
    for (std::size_t i = 0; i < reach; ++i) {
      const double* row = &covariance_[i * (size + 1)];
      double total = row[i] * response[step - i] / 2;
      for (std::size_t j = i + 1; j < reach; ++j) total += row[j] * response[step - j];
      unknown += 2 * total * response[step - i];
    }
    variance[step] = sigma2_ * (std::max(unknown, 0.0) + innovations);
    innovations += psi[step + skipped] * psi[step + skipped];
  }
}

}  // namespace waycast
