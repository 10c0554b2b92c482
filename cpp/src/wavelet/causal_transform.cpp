#include "waycast/causal_transform.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "waycast/archive.hpp"
#include "waycast/error.hpp"
#include "waycast/parallel.hpp"
#include "waycast/wavelet.hpp"

namespace waycast {
namespace {

constexpr std::size_t kLongestMemory = (std::size_t{1} << 21U) - 1;

}  // namespace

CausalTransform::CausalTransform(std::vector<double> taps, std::size_t levels, std::size_t memory)
    : taps_(std::move(taps)), levels_(levels) {
  require(!taps_.empty() && taps_.size() <= FilterBank::kLongestFilter,
          "a wavelet filter needs from 1 to 128 taps");
  require(levels <= kMostLevels && std::max(memory, reach()) <= kLongestMemory,
          "the transform would reach over two million steps back; use fewer levels");
  mask_ = std::bit_ceil(std::max({memory, reach(), std::size_t{1}}) + 1) - 1;
  ring_.assign((mask_ + 1) * (levels + 1), kMissing);
}

CausalTransform::CausalTransform(Reader& reader)
    : taps_(reader.numbers()),
      levels_(reader.count(kMostLevels)),
      mask_(reader.count(kLongestMemory)),
      pushed_(reader.count(SIZE_MAX)),
      ring_(reader.numbers((mask_ + 1) * (levels_ + 1))) {
  Reader::expect(!taps_.empty() && taps_.size() <= FilterBank::kLongestFilter &&
                 std::has_single_bit(mask_ + 1) && reach() <= mask_);
}

void CausalTransform::save(Writer& writer) const {
  writer.numbers(taps_);
  writer.count(levels_);
  writer.count(mask_);
  writer.count(pushed_);
  writer.numbers(ring_);
}

void CausalTransform::push(double y) {
  if (pushed_ == 0) std::ranges::fill(ring_, y);
  smooth(
      y, [&](std::size_t lag) { return smooths(lag); }, &ring_[(pushed_ & mask_) * (levels_ + 1)]);
  ++pushed_;
}

void CausalTransform::extend(Series y, double* out) {
  require(std::ranges::none_of(y, [](double value) { return std::isinf(value); }),
          "a value is infinite; use NaN for a missing value");
  for (std::size_t t = 0; t < y.size(); ++t) {
    if (t % 4096 == 4095) check_interrupt();
    const bool missing = std::isnan(y[t]);
    if (!missing || pushed_ > 0) push(missing ? smooths(1)[0] : y[t]);
    const double* latest = smooths(1);
    for (std::size_t band = 0; band <= levels_; ++band) {
      const double coarser = band == 0 ? 0 : latest[levels_ - band + 1];
      out[band * y.size() + t] = missing ? kMissing : latest[levels_ - band] - coarser;
    }
  }
}

}  // namespace waycast
