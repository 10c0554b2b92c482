#include <algorithm>
#include <array>

#include "core/buffers.hpp"
#include "wavelet/filter_kernels.hpp"
#include "waycast/error.hpp"
#include "waycast/parallel.hpp"
#include "waycast/wavelet.hpp"

namespace waycast {
namespace {

// A signal this long has outgrown the cache, and passes through several levels a block at a time.
constexpr std::size_t kLongSignal = std::size_t{1} << 16U;
constexpr std::size_t kBlockedLevels = 4;
constexpr std::size_t kBlock = 2048;

std::ptrdiff_t wrapped(std::ptrdiff_t index, std::ptrdiff_t period) {
  // Most indices are within a period of the start, and a division is slow.
  const std::ptrdiff_t rest = -period <= index && index < period ? index : index % period;
  return rest < 0 ? rest + period : rest;
}

// The signal at any time, before its start and past its end too.
double extended(Series signal, std::ptrdiff_t t, Border border) {
  const double* x = signal.data();
  const std::ptrdiff_t n = std::ssize(signal);
  if (t >= 0 && t < n) return x[t];
  const double end = t < 0 ? x[0] : x[n - 1];
  switch (border) {
    case Border::zero:
      return 0;
    case Border::constant:
      return end;
    case Border::periodic:
      return x[wrapped(t, n)];
    case Border::periodization:
      return x[std::min(wrapped(t, n + n % 2), n - 1)];
    case Border::smooth:
      if (n == 1) return end;
      return t < 0 ? end + static_cast<double>(t) * (x[1] - end)
                   : end + static_cast<double>(t - n + 1) * (end - x[n - 2]);
    case Border::symmetric:
    case Border::antisymmetric: {
      const std::ptrdiff_t place = wrapped(t, 2 * n);
      if (place < n) return x[place];
      return border == Border::symmetric ? x[2 * n - 1 - place] : -x[2 * n - 1 - place];
    }
    case Border::reflect:
    case Border::antireflect: {
      if (n == 1) return end;
      const std::ptrdiff_t period = 2 * n - 2;
      const std::ptrdiff_t place = wrapped(t, period);
      if (border == Border::reflect) return x[place < n ? place : period - place];
      const std::ptrdiff_t turns = (t - place) / period;
      const double rise = 2 * (x[n - 1] - x[0]) * static_cast<double>(turns);
      return rise + (place < n ? x[place] : 2 * x[n - 1] - x[period - place]);
    }
  }
  throw Error("there is no such border");
}

}  // namespace

FilterBank::FilterBank(Series analysis_low, Series analysis_high, Series synthesis_low,
                       Series synthesis_high)
    : low_(analysis_low.rbegin(), analysis_low.rend()),
      high_(analysis_high.rbegin(), analysis_high.rend()),
      synthesis_low_(synthesis_low.begin(), synthesis_low.end()),
      synthesis_high_(synthesis_high.begin(), synthesis_high.end()) {
  require(taps() >= 2 && taps() <= kLongestFilter && taps() % 2 == 0 && high_.size() == taps() &&
              synthesis_low.size() == taps() && synthesis_high.size() == taps(),
          "a wavelet needs four filters of one even length, from 2 to 128");
}

std::size_t FilterBank::halved_length(std::size_t n, Border border) const {
  return (border == Border::periodization ? n + 1 : n + taps() - 1) / 2;
}

std::size_t FilterBank::doubled_length(std::size_t n, Border border) const {
  if (border == Border::periodization) return 2 * n;
  require(2 * n >= taps(), "there are too few coefficients for this wavelet and mode");
  return 2 * n + 2 - taps();
}

// Coefficient i reads the signal from time 2i - lead on.
std::size_t FilterBank::lead(Border border) const {
  return border == Border::periodization ? taps() / 2 - 1 : taps() - 2;
}

void FilterBank::split(Series x, Border border, double* approximation, double* detail) const {
  const std::size_t count = halved_length(x.size(), border);
  const std::size_t before = lead(border);
  const auto filter = [&](const double* from, std::size_t first, std::size_t last) {
    WAYCAST_KERNEL(filter_and_halve)(from, last - first, low_.data(), high_.data(), taps(),
                                     approximation + first, detail + first);
  };
  const auto filter_extended = [&](std::size_t first, std::size_t last) {
    std::array<double, 4 * kLongestFilter> window;
    const auto start = static_cast<std::ptrdiff_t>(2 * first - before);
    for (std::size_t k = 0; k < 2 * (last - first) + taps() - 2; ++k) {
      window[k] = extended(x, start + static_cast<std::ptrdiff_t>(k), border);
    }
    filter(window.data(), first, last);
  };
  if (x.size() <= taps()) {
    filter_extended(0, count);
    return;
  }
  const std::size_t first = (before + 1) / 2;
  const std::size_t last = (x.size() + before - taps()) / 2 + 1;
  filter_extended(0, first);
  filter(x.data() + (2 * first - before), first, last);
  filter_extended(last, count);
}

void FilterBank::by_level(Series x, Border border, std::span<double* const> details,
                          double* approximation) const {
  // A signal shorter than the filter grows, but never past the filter's length.
  const std::size_t room = std::max(halved_length(x.size(), border), taps());
  Scratch space(room + halved_length(room, border) + taps());
  for (std::size_t level = 0; level < details.size(); ++level) {
    double* next = level + 1 == details.size() ? approximation : space.data() + level % 2 * room;
    split(x, border, next, details[level]);
    x = {next, halved_length(x.size(), border)};
  }
}

void FilterBank::by_block(Series x, Border border, std::span<double* const> details,
                          double* approximation) const {
  constexpr std::size_t stride = std::size_t{1} << kBlockedLevels;
  // Cutting whole strides from the middle of the signal leaves the coefficients near its ends as
  // they are, so a short stand-in gives all of those that the border touches.
  const std::size_t kept = 4 * stride * taps();
  const std::size_t cut = (x.size() - 2 * kept) / stride * stride;
  std::vector<double> ends(x.data(), x.data() + kept);
  ends.insert(ends.end(), x.data() + kept + cut, x.data() + x.size());
  std::vector<double> smooth(ends.size());
  std::vector<double> rough(ends.size());
  for (std::size_t level = 1; level <= kBlockedLevels; ++level) {
    const std::size_t count = halved_length(ends.size(), border);
    split(ends, border, smooth.data(), rough.data());
    ends.assign(smooth.data(), smooth.data() + count);
    const auto place = [&](const double* from, double* to) {
      const std::size_t head = kept >> level;
      std::copy(from, from + head, to);
      std::copy(from + head, from + count, to + head + (cut >> level));
    };
    place(rough.data(), details[level - 1]);
    if (level == kBlockedLevels) place(smooth.data(), approximation);
  }

  // The rest, and those that the cut spoiled, read nothing but the signal itself.
  const std::size_t room = kBlock / 2 + stride * taps();
  AlignedVector<double> space(2 * room);
  const std::size_t stop = (x.size() - kept / 2) / stride;
  for (std::size_t start = kept / 2 / stride; start < stop; start += kBlock / stride) {
    if (start / (kBlock / stride) % 256 == 0) check_interrupt();
    std::array<std::size_t, kBlockedLevels + 1> first{};
    std::array<std::size_t, kBlockedLevels + 1> count{};
    first.back() = start;
    count.back() = std::min(kBlock / stride, stop - start);
    for (std::size_t level = kBlockedLevels; level > 0; --level) {
      first[level - 1] = 2 * first[level] - lead(border);
      count[level - 1] = 2 * count[level] + taps() - 2;
    }
    const double* from = x.data() + first[0];
    for (std::size_t level = 1; level <= kBlockedLevels; ++level) {
      double* to = level == kBlockedLevels ? approximation + start : &space[level % 2 * room];
      WAYCAST_KERNEL(filter_and_halve)(from, count[level], low_.data(), high_.data(), taps(), to,
                                       details[level - 1] + first[level]);
      from = to;
    }
  }
}

void FilterBank::decompose(Series x, Border border, std::span<double* const> details,
                           double* approximation) const {
  require(!x.empty() && !details.empty(), "a wavelet transform needs a value and a level");
  if (x.size() < kLongSignal || details.size() < kBlockedLevels) {
    by_level(x, border, details, approximation);
  } else if (details.size() == kBlockedLevels) {
    by_block(x, border, details, approximation);
  } else {
    std::size_t n = x.size();
    for (std::size_t level = 0; level < kBlockedLevels; ++level) n = halved_length(n, border);
    Scratch smooth(n);
    by_block(x, border, details.first(kBlockedLevels), smooth.data());
    decompose({smooth.data(), n}, border, details.subspan(kBlockedLevels), approximation);
  }
}

void FilterBank::reconstruct(Series approximation, Series detail, Border border,
                             double* out) const {
  require(!detail.empty() && approximation.size() == detail.size(),
          "the approximation and the detail of a level must be equally long");
  const std::ptrdiff_t n = std::ssize(detail);
  const std::size_t length = doubled_length(detail.size(), border);
  check_interrupt();
  // The values that read no coefficient past the ends: all of them, unless it is periodization.
  const std::size_t pairs = 2 * detail.size() < taps() ? 0 : detail.size() + 1 - taps() / 2;
  const std::size_t first = pairs == 0 ? 0 : taps() - 2 - lead(border);
  WAYCAST_KERNEL(double_and_filter)(approximation.data(), detail.data(), pairs,
                                    synthesis_low_.data(), synthesis_high_.data(), taps(),
                                    out + first);
  for (std::size_t rest = 0; rest < length - 2 * pairs; ++rest) {
    const std::size_t t = rest < first ? rest : rest + 2 * pairs;
    const std::size_t shifted = t + lead(border);
    auto i = static_cast<std::ptrdiff_t>(shifted / 2);
    double total = 0;
    for (std::size_t k = shifted % 2; k < taps(); k += 2, --i) {
      const auto at = static_cast<std::size_t>(wrapped(i, n));
      total += synthesis_low_[k] * approximation[at] + synthesis_high_[k] * detail[at];
    }
    out[t] = total;
  }
}

}  // namespace waycast
