#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "waycast/forecaster.hpp"

// The decimated wavelet transform. It looks both ways in time, so no forecaster may use it: they
// use waycast/causal_transform.hpp.
namespace waycast {

/// How a signal goes on past its ends. The names and results are PyWavelets'.
enum class Border : std::uint8_t {
  symmetric,
  periodization,
  zero,
  constant,
  reflect,
  periodic,
  smooth,
  antisymmetric,
  antireflect
};

class FilterBank {
 public:
  static constexpr std::size_t kLongestFilter = 128;
  static constexpr std::size_t kMostLevels = 62;

  /// Four filters of one even length: low and high pass for analysis, then for synthesis.
  FilterBank(Series analysis_low, Series analysis_high, Series synthesis_low,
             Series synthesis_high);

  std::size_t taps() const { return low_.size(); }
  /// The coefficients of each kind that one level makes from `n` values.
  std::size_t halved_length(std::size_t n, Border border) const;
  /// The values that one level makes from `n` coefficients of each kind.
  std::size_t doubled_length(std::size_t n, Border border) const;

  /// Fills `details`, finest first, and `approximation`, each as long as `halved_length` says.
  void decompose(Series x, Border border, std::span<double* const> details,
                 double* approximation) const;
  /// Undoes one level, into `doubled_length` values.
  void reconstruct(Series approximation, Series detail, Border border, double* out) const;

 private:
  std::size_t lead(Border border) const;
  void split(Series x, Border border, double* approximation, double* detail) const;
  void by_level(Series x, Border border, std::span<double* const> details,
                double* approximation) const;
  void by_block(Series x, Border border, std::span<double* const> details,
                double* approximation) const;

  std::vector<double> low_;  // the analysis filters, reversed
  std::vector<double> high_;
  std::vector<double> synthesis_low_;
  std::vector<double> synthesis_high_;
};

}  // namespace waycast
