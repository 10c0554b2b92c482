#pragma once

#include "core/dispatch.hpp"
#include "pooled/layout.hpp"

namespace waycast {
namespace pooled {

/// The most seasons that are kept, and the most neighbours on each side that smooth a slot.
inline constexpr std::size_t kMostDepth = 32;
inline constexpr std::size_t kMostReach = 4;

/// One slot of past seasons, latest first and NaN where missing.
struct PastSeasons {
  /// `kMostDepth`, or half of it.
  std::size_t depth;
  /// The slot itself is `rows[reach]`, between its neighbours.
  std::size_t reach;
  const float* rows[2 * kMostReach + 1];
};

/// Three ways to weigh past seasons. For days: like days, the same weekday, and the latest days.
struct SeasonWeights {
  float like[kMostDepth];
  float recent[kMostDepth];
  float plain[kMostDepth];
};

/// How far the series has been from each earlier season: lately, and over the present season.
struct Distances {
  float fading[kMostDepth];
  float sums[kMostDepth];
  float counts[kMostDepth];
};

/// What past seasons say of one slot. All is zero where they say nothing.
struct Usual {
  enum Pattern : std::size_t { kRobust, kSmooth, kRecent, kAnalog, kPlain, kLatest, kPatterns };
  float patterns[kPatterns];
  float spread;
  float skew;
  float mass;
};

/// Each candidate's fading mean error, and the share in the anchor that this earns it.
struct Record {
  float errors[kCandidates];
  float shares[kCandidates];
};

}  // namespace pooled

// Puts `value` at the head of its slot's `row`.
WAYCAST_DECLARE_KERNEL(void pooled_remember(float value, float rate, std::size_t depth, float* row,
                                            pooled::Distances& distances))

WAYCAST_DECLARE_KERNEL(pooled::Usual pooled_usual(const pooled::PastSeasons& past,
                                                  const pooled::SeasonWeights& weights,
                                                  const float* distances))

// Scores the `forecasts` of `value`, and returns the least mean error. `least` is added to each.
WAYCAST_DECLARE_KERNEL(float pooled_score(const float* forecasts, float value, float rate,
                                          float least, pooled::Record& record))

// Completes an example of `inputs` inputs, whose candidates and last inputs are set. The candidates
// become distances from `anchor`, and each input x becomes sign(x) log(1 + |x|), held within 10.
WAYCAST_DECLARE_KERNEL(void pooled_complete(const pooled::Record& record, float anchor, float scale,
                                            std::size_t inputs, float* example))

}  // namespace waycast
