#pragma once

#include <cstddef>
#include <vector>

#include "waycast/forecaster.hpp"

namespace waycast {

class Reader;

/// The à trous wavelet transform with one-sided filters: no value depends on a later one.
///
/// Smooth 0 is the series, and smooth j is smooth j - 1 filtered with taps 2^(j-1) steps apart.
/// Detail j is smooth j - 1 less smooth j, so the details and the last smooth add up to the series.
/// Before its start the series is taken to hold its first value.
class CausalTransform {
 public:
  static constexpr std::size_t kMostLevels = 20;

  /// `taps` add up to 1, and the first meets the latest value. Smooths are kept `memory` steps.
  CausalTransform(std::vector<double> taps, std::size_t levels, std::size_t memory = 1);
  explicit CausalTransform(Reader& reader);
  void save(Writer& writer) const;

  std::size_t levels() const { return levels_; }
  std::size_t memory() const { return mask_; }
  std::size_t pushed() const { return pushed_; }

  /// Takes a finite value, in constant time.
  void push(double y);
  /// Smooths 0 to `levels()` as they were `lag` steps before the next value; lag 1 is the latest.
  const double* smooths(std::size_t lag) const {
    return &ring_[((pushed_ - lag) & mask_) * (levels_ + 1)];
  }
  /// Pushes each of `y`, and writes its bands to a column of `out`, which has `levels() + 1` rows:
  /// the last smooth, then the details from coarsest to finest. A NaN has NaN bands, and the latest
  /// value stands in for it in later ones.
  void extend(Series y, double* out);

  /// Sets `row` to the smooths that `y` would have, where `earlier(lag)` gives those before it.
  template <class Earlier>
  void smooth(double y, const Earlier& earlier, double* row) const {
    row[0] = y;
    for (std::size_t level = 0; level < levels_; ++level) {
      // Filtering the changes keeps a constant exactly constant.
      double change = 0;
      for (std::size_t k = 1; k < taps_.size(); ++k) {
        change += taps_[k] * (earlier(k << level)[level] - row[level]);
      }
      row[level + 1] = row[level] + change;
    }
  }

 private:
  std::size_t reach() const { return levels_ == 0 ? 0 : (taps_.size() - 1) << (levels_ - 1); }

  std::vector<double> taps_;
  std::size_t levels_;
  std::size_t mask_ = 0;
  std::size_t pushed_ = 0;
  std::vector<double> ring_;
};

}  // namespace waycast
