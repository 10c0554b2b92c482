#include "rbf/band_forecaster.hpp"

#include <algorithm>
#include <cmath>

#include "waycast/archive.hpp"
#include "waycast/parallel.hpp"

namespace waycast::rbf {
namespace {

constexpr std::size_t kMostParts = CausalTransform::kMostLevels + 1;
constexpr std::size_t kMostCount = std::size_t{1} << 62U;

const Restorer kBandForecasterRestorer(BandForecaster::kKind, BandForecaster::restore<false>);
const Restorer kOneShapeRestorer(BandForecaster::kOneShapeKind, BandForecaster::restore<true>);

}  // namespace

std::size_t BandModel::longest_lag() const {
  std::size_t longest = 1;
  for (const Part& part : parts) {
    for (const BandLag& input : part.inputs) longest = std::max(longest, input.lag);
  }
  return longest;
}

BandForecaster::BandForecaster(BandModel model, CausalTransform history)
    : model_(std::make_shared<const BandModel>(std::move(model))),
      history_(std::move(history)),
      warm_up_(model_->longest_lag()) {}

template <class Earlier>
double BandForecaster::next(const Earlier& earlier, double level, const double* x) const {
  double total = 0;
  for (const auto& [inputs, network] : model_->parts) {
    Scratch pattern(network.inputs());
    double* cell = pattern.data();
    for (const auto [band, lag] : inputs) {
      *cell++ = band_value(earlier(lag), band, history_.levels(), level);
    }
    std::copy_n(x, covariates(), cell);
    total += network.output(pattern.data());
  }
  return level + model_->offset + model_->share * total;
}

void BandForecaster::push(double y, const double* x) {
  missed_ = std::isnan(y) ? missed_ + 1 : 0;
  if (std::isnan(y)) {
    if (history_.pushed() == 0) return;
    const auto earlier = [&](std::size_t lag) { return history_.smooths(lag); };
    y = warm() ? next(earlier, level_, x) : earlier(1)[0];
  }
  level_ = history_.pushed() == 0 ? y : level_ + model_->alpha * (y - level_);
  history_.push(y);
}

void BandForecaster::predict(std::size_t h, const double* x, double* mean, double* variance) const {
  for (std::size_t step = 0; variance != nullptr && step < h; ++step) {
    variance[step] = error_variance(step);
  }
  if (!warm()) {
    std::fill_n(mean, h, kMissing);
    return;
  }
  // The smooths of the steps ahead go round a ring no longer than the history's.
  const std::size_t width = history_.levels() + 1;
  const std::size_t mask = history_.memory();
  Scratch ahead(std::min(h, mask + 1) * width);
  double* rows = ahead.data();
  double level = level_;
  for (std::size_t step = 0; step < h; ++step) {
    if (step % 1024 == 1023) check_interrupt();
    const auto earlier = [&](std::size_t lag) {
      return lag > step ? history_.smooths(lag - step) : rows + ((step - lag) & mask) * width;
    };
    mean[step] = next(earlier, level, x + step * covariates());
    if (step + 1 == h) break;
    level += model_->alpha * (mean[step] - level);
    history_.smooth(mean[step], earlier, rows + (step & mask) * width);
  }
}

void BandForecaster::save(Writer& writer) const {
  history_.save(writer);
  writer.count(model_->covariates);
  writer.count(model_->parts.size());
  for (const auto& [inputs, network] : model_->parts) {
    network.save(writer);
    for (const auto [band, lag] : inputs) {
      writer.count(band);
      writer.count(lag);
    }
  }
  writer.number(model_->alpha);
  writer.number(model_->offset);
  writer.number(model_->share);
  model_->errors.save(writer);
  writer.number(level_);
  writer.count(missed_);
}

template <bool kOneShape>
std::unique_ptr<Forecaster> BandForecaster::restore(Reader& reader) {
  CausalTransform history(reader);
  BandModel model;
  model.covariates = reader.count(kMostCount);
  for (std::size_t left = reader.count(kMostParts); left > 0; --left) {
    auto network = RbfNetwork::restore(reader);
    Reader::expect(network.inputs() > model.covariates);
    std::vector<BandLag> inputs(network.inputs() - model.covariates);
    for (BandLag& input : inputs) {
      input = {reader.count(history.levels() + 1), reader.count(history.memory())};
      Reader::expect(input.lag > 0);
    }
    model.parts.push_back({std::move(inputs), std::move(network)});
  }
  Reader::expect(!model.parts.empty());
  model.alpha = reader.number();
  model.offset = reader.number();
  model.share = reader.number();
  model.errors = kOneShape ? ErrorDistribution(OneShapeErrors(reader)) : ErrorDistribution(reader);
  auto state = std::make_unique<BandForecaster>(std::move(model), std::move(history));
  state->level_ = reader.number();
  state->missed_ = reader.count(kMostCount);
  return state;
}

}  // namespace waycast::rbf
