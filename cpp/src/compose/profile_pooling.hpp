#pragma once

#include <cstddef>
#include <vector>

#include "waycast/profile.hpp"

// Sums and medians over neighbouring slots and like days. NaN counts as absent throughout.
namespace waycast::pooling {

using Values = std::vector<double>;

/// NaN if there is no value.
double median(Series values);
double mean_size(Series values);
Values difference(Series left, Series right);

/// The median at each of the `day` slots, repeated along `values`; 0 for an empty slot.
Values slot_medians(Series values, std::size_t day);

/// An estimate for each step, with the number of days behind it.
struct Pool {
  explicit Pool(std::size_t length) : values(length), counts(length) {}
  Values values;
  Values counts;

  /// Means under a triangle that reaches `width - 1` steps each way; NaN where it covers nothing.
  /// Given a `prior`, they are pulled toward it as if it were `strength` more days, and never NaN.
  Values smoothed(std::size_t width, Series prior = {}, double strength = 0) const;
};

/// Sums around a circle, under the same triangle with a height of 1.
Values circular_sums(Series values, std::size_t width);

/// For each position of the cycle, the sum of `values` near that time on days of its type.
/// Days of other types count by `others`.
Values pooled_sums(Series values, const Calendar& calendar, std::size_t width, double others = 0);

/// 1 for each value and NaN for each gap, to count with.
Values presence(Series values);

/// The correlation of successive values, from 0 to 0.9.
double persistence(Series values);

/// What is new in each of `errors`, if they persist so. Patterns are judged by this: one long
/// delay is then one piece of evidence, and a rough pattern pays for what it does to the next step.
Values innovations(Values errors, double persistence);

/// Finds where days begin and which are alike, in values that have no trend.
Calendar find_day_types(Series values, std::size_t day, std::size_t days, double persistence);

}  // namespace waycast::pooling
