#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "waycast/forecaster.hpp"

namespace waycast {

/// A cycle of whole days, such as a week. Position 0 is that of the series' first value.
struct Calendar {
  std::size_t day = 1;
  /// The type of the day at each position of the cycle. Days of one type share a pattern.
  std::vector<std::size_t> types{0};

  std::size_t cycle() const { return types.size(); }
  std::size_t type(std::size_t t) const { return types[t % types.size()]; }
};

/// An additive seasonal pattern, and what learning it left behind.
struct Pattern {
  Calendar calendar;
  /// The pattern at each position, for the cycle after the data.
  std::vector<double> next;
  /// The pattern at each observation, learnt from the other days.
  std::vector<double> held_out;
  /// The slow level at each observation, which is no part of the pattern.
  std::vector<double> level;
  /// In days: how fast the weight of a day falls with its distance.
  double half_life = 0;
  /// The mean size of what the level and the pattern leave.
  double noise = 0;
  /// From 0 to 1: how far neighbouring slots were found to say anything of each other.
  double smoothness = 0;
};

/// Learns the pattern of `z` over a cycle of `days` days of `day` steps.
Pattern learn_pattern(Series z, std::size_t day, std::size_t days);

struct ProfileOptions {
  /// If positive, the pattern is one of `log(y / log_scale)`.
  double log_scale = 0;
  /// Whether each later observation adjusts the pattern.
  bool adapt = true;
};

struct ProfileFit {
  std::unique_ptr<Forecaster> state;
  /// One-step forecasts, on the pattern's scale.
  std::vector<double> fitted;
};

/// Puts `pattern` back on `inner`, which was fitted to `rest` with one-step forecasts `fitted`.
ProfileFit with_profile(const Forecaster& inner, const Pattern& pattern, Series rest, Series fitted,
                        ProfileOptions options);

}  // namespace waycast
