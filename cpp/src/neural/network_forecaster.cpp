#include "neural/network_forecaster.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "neural/pattern_kernels.hpp"
#include "waycast/archive.hpp"
#include "waycast/parallel.hpp"

namespace waycast {
namespace {

const Restorer kNetworkForecasterRestorer(NetworkForecaster::kKind, NetworkForecaster::restore);

std::size_t ring_size(std::size_t window) { return std::bit_ceil(window + 1); }

}  // namespace

NetworkForecaster::NetworkForecaster(std::shared_ptr<const NetworkParameters> parameters)
    : fixed_(std::move(parameters)),
      window_(fixed_->structure.window()),
      mask_(ring_size(window_) - 1),
      history_((mask_ + 1) * fixed_->scales.size()),
      pending_(mask_ + 1) {
  for (const SourceScale& source : fixed_->scales) levels_.push_back(source.first_level);
}

// `ahead` holds the rows from now to `step`; the last needs only its covariates.
void NetworkForecaster::evaluate(std::size_t step, const double* ahead, double* heads) const {
  static const auto run = WAYCAST_KERNEL(network_heads);
  const Layers& layers = fixed_->layers;
  const std::size_t sources = levels_.size();
  Scratch room(layers.inputs);
  double* values = room.data();
  for (const auto& [source, lag] : fixed_->structure.inputs) {
    *values++ = lag <= step ? ahead[(step - lag) * sources + source]
                            : history_[((seen_ + step - lag) & mask_) * sources + source];
  }
  run(layers, fixed_->weights.data(), padded<double>(layers.hidden), room.data(), heads);
}

void NetworkForecaster::scale_covariates(const double* x, double* levels, double* row) const {
  for (std::size_t source = 1; source < levels_.size(); ++source) {
    const double remainder = x[source - 1] - levels[source];
    row[source] = (remainder - fixed_->scales[source].centre) / fixed_->scales[source].scale;
    levels[source] += fixed_->baseline.alpha * remainder;
  }
}

double NetworkForecaster::output(std::size_t index, double sum) const {
  sum += fixed_->weights[fixed_->weights.size() - fixed_->layers.outputs + index];
  return fixed_->layers.logistic_output ? 1 / (1 + std::exp(-sum)) : sum;
}

double NetworkForecaster::stretch(std::size_t step) const {
  return fixed_->baseline.stretch((place_ + step) % fixed_->baseline.seasonal.size());
}

void NetworkForecaster::push(double y, const double* x) {
  const Layers& layers = fixed_->layers;
  const SourceScale& by = fixed_->scales[0];
  const bool missing = std::isnan(y);
  double* row = history_.data() + (seen_ & mask_) * levels_.size();
  scale_covariates(x, levels_.data(), row);
  double remainder = fixed_->baseline.adjusted(y, place_) - levels_[0];
  if (missing || layers.taps > 1) {
    Scratch heads(layers.taps * layers.outputs);
    evaluate(0, row, heads.data());
    for (std::size_t tap = 0; tap < layers.taps; ++tap) {
      pending_[(seen_ + tap * layers.spacing) & mask_] += heads[tap];
    }
    const double sum = std::exchange(pending_[seen_ & mask_], 0.0);
    if (missing) remainder = warming() ? 0 : by.centre + by.scale * output(0, sum);
  }
  row[0] = (remainder - by.centre) / by.scale;
  levels_[0] = fixed_->baseline.next_level(levels_[0], remainder);
  place_ = fixed_->baseline.after(place_);
  missed_ = missing ? missed_ + 1 : 0;
  ++seen_;
}

void NetworkForecaster::predict(std::size_t h, const double* x, double* mean,
                                double* variance) const {
  for (std::size_t step = 0; variance != nullptr && step < h; ++step) {
    variance[step] = warming() ? kMissing : error_variance(step);
  }
  if (warming()) {
    std::fill_n(mean, h, kMissing);
    return;
  }
  const Layers& layers = fixed_->layers;
  const SourceScale& by = fixed_->scales[0];
  const std::size_t sources = levels_.size();
  Scratch ahead(h * sources);
  Scratch heads(layers.taps * layers.outputs);
  Scratch levels(sources);
  std::ranges::copy(levels_, levels.data());
  // Until its turn comes, each step's place in `mean` gathers the sum for its output.
  for (std::size_t step = 0; step < h; ++step) {
    mean[step] = step <= mask_ ? pending_[(seen_ + step) & mask_] : 0;
  }
  for (std::size_t step = 0, index = 0, place = place_; step < h; ++step) {
    if (step % 1024 == 1023) check_interrupt();
    double* row = ahead.data() + step * sources;
    if (sources > 1) scale_covariates(x + step * (sources - 1), levels.data(), row);
    if (index == 0) {
      evaluate(step, ahead.data(), heads.data());
      const std::size_t gap = layers.taps > 1 ? layers.spacing : 1;
      for (std::size_t head = 0; head < layers.taps * layers.outputs && step + head * gap < h;
           ++head) {
        mean[step + head * gap] += heads[head];
      }
    }
    row[0] = output(index, mean[step]);
    const double remainder = by.centre + by.scale * row[0];
    mean[step] = fixed_->baseline.restored(levels[0] + remainder, place);
    levels[0] = fixed_->baseline.next_level(levels[0], remainder);
    place = fixed_->baseline.after(place);
    if (++index == layers.outputs) index = 0;
  }
}

void NetworkForecaster::save(Writer& writer) const {
  fixed_->save(writer);
  writer.numbers(history_);
  writer.numbers(pending_);
  writer.numbers(levels_);
  for (const std::size_t count : {seen_, place_, missed_}) writer.count(count);
}

std::unique_ptr<Forecaster> NetworkForecaster::restore(Reader& reader) {
  auto fixed = std::make_shared<const NetworkParameters>(reader);
  // Read first, so that a damaged size cannot ask for more memory than the bytes themselves take.
  auto history = reader.numbers(ring_size(fixed->structure.window()) * fixed->scales.size());
  auto state = std::make_unique<NetworkForecaster>(fixed);
  state->history_ = std::move(history);
  state->pending_ = reader.numbers(state->pending_.size());
  state->levels_ = reader.numbers(state->levels_.size());
  state->seen_ = reader.count(SIZE_MAX / 2);
  state->place_ = reader.count(fixed->baseline.seasonal.size() - 1);
  state->missed_ = reader.count(state->seen_);
  return state;
}

}  // namespace waycast
