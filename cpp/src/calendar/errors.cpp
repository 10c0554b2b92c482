#include "calendar/errors.hpp"

#include "calendar/small_math.hpp"

namespace waycast::calendar {
namespace {

using Knots = std::array<double, Errors::kKnots>;
constexpr Knots kNormal{-2.5758, -1.96, -1.2816, -0.6745, 0, 0.6745, 1.2816, 1.96, 2.5758};
constexpr Knots kProbabilities{0.005, 0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975, 0.995};
/// The quantiles of a distribution with rather heavy tails and a mean absolute value of 1.
constexpr Knots kUsual{-4.2, -2.7, -1.55, -0.75, 0, 0.75, 1.55, 2.7, 4.2};
/// The mean of a function that is linear between the knots, for a normal variable, weighs them so.
constexpr Knots kMasses{0.0128, 0.0399, 0.1200, 0.2000, 0.2546, 0.2000, 0.1200, 0.0399, 0.0128};
constexpr std::size_t kMiddle = 4;

// A median error within this many standard errors of zero is chance.
constexpr double kBiasDoubt = 1.8;
// About where the level and the shapes cut an error short.
constexpr double kHeeded = 2;
// The usual quantiles count for this many errors in each tail.
constexpr double kUsualCount = 2;
// No quantile lies further from the median than this many widths of the 95% interval.
constexpr double kFarthestTail = 2;

/// Puts the order statistics of the knots from `first` to `last` in their places.
void select(std::span<float> values, const std::array<std::size_t, Errors::kKnots>& ranks,
            std::size_t first, std::size_t last, std::size_t begin, std::size_t end) {
  if (first >= last) return;
  const std::size_t knot = (first + last) / 2;
  const std::size_t rank = ranks[knot];
  if (rank >= begin && rank < end)
    std::nth_element(values.data() + begin, values.data() + rank, values.data() + end);
  select(values, ranks, first, knot, begin, std::min(rank, end));
  select(values, ranks, knot + 1, last, std::max(rank + 1, begin), end);
}

/// `found`, drawn back to `expected` as far as chance can explain the difference.
double beyond_chance(double found, double expected, double deviation, double independent) {
  const double chance = square(kBiasDoubt * deviation) / (independent + 1e-9);
  const double gap = found - expected;
  return expected + gap * std::max(1 - chance / (square(gap) + 1e-300), 0.0);
}

/// How much of the median error's departure from `expected` the latest errors still show. One that
/// has died away, as after a young series' first growth, foretells nothing.
double lasting_share(std::span<const Miss> misses, double expected, double middle) {
  std::vector<double> latest;
  for (const Miss& miss : misses.last((misses.size() + 2) / 3)) latest.push_back(miss.error);
  return middle == expected
             ? 1
             : std::clamp((median(latest) - expected) / (middle - expected), 0.0, 1.0);
}

/// The mean error in two parts: the usual errors, which the model learns from, and their excess.
struct MeanError {
  double usual = 0, excess = 0, deviation = 0;
};

/// Each error counts by its scale, as it does in a sum of forecasts.
MeanError mean_of(std::span<const Miss> misses, double least, double most, double grain) {
  double usual = 0, all = 0, squares = 0, scales = 1e-30;
  for (const Miss& miss : misses) {
    const double error = std::clamp<double>(miss.error, least, most) * miss.scale;
    const double heeded = clipped(error, kHeeded * miss.scale + 3 * grain);
    all += error;
    usual += heeded;
    squares += square(heeded);
    scales += miss.scale;
  }
  return {usual / scales, (all - usual) / scales,
          std::sqrt(squares * static_cast<double>(misses.size())) / scales};
}

}  // namespace

void Errors::learn(double horizon, std::span<const Miss> misses, double overlap, double grain,
                   bool within_day) {
  std::vector<float> errors;
  for (const Miss& miss : misses) errors.push_back(miss.error);
  const auto n = static_cast<double>(errors.size());
  Row row;
  row.horizon = static_cast<float>(horizon);
  Knots found{};
  if (!errors.empty()) {
    std::array<std::size_t, kKnots> ranks{};
    for (std::size_t k = 0; k < kKnots; ++k)
      ranks[k] =
          static_cast<std::size_t>(std::clamp(kProbabilities[k] * (n + 1) - 0.5, 0.0, n - 1));
    select(errors, ranks, 0, kKnots, 0, errors.size());
    for (std::size_t k = 0; k < kKnots; ++k) found[k] = errors[ranks[k]];
  }
  const double middle = found[kMiddle];
  // An incident or two can reach the outermost quantiles, and from there would move the mean.
  const double reach = kFarthestTail * (found[kKnots - 2] - found[1]);
  found.front() = std::max(found.front(), middle - reach);
  found.back() = std::min(found.back(), middle + reach);
  const MeanError mean_error = mean_of(misses, found.front(), found.back(), grain);
  double size = 0;
  for (std::size_t k = 1; k + 1 < kKnots; ++k) size += 1.15 * kMasses[k] * std::abs(found[k]);
  // Errors have in common only what they gained since the first horizon.
  const double common =
      rows_.empty() ? 1 : std::clamp(1.1 - square(rows_[0].size / (size + 1e-30)), 0.1, 1.0);
  const double independent = n / (1 + (overlap - 1) * common);
  const double expected =
      rows_.empty() ? 1 : rows_.back().size * std::pow(horizon / rows_.back().horizon, 0.2);
  size = std::max((independent * size + 2 * expected) / (independent + 2), 1e-9);
  // Skew puts the median off centre at every horizon. Beyond that, a median error is a bias only as
  // far as chance cannot explain it.
  const double before = rows_.empty() ? 0 : rows_.back().quantiles[kMiddle] * rows_.back().size;
  const double lasting = rows_.empty() ? 1 : lasting_share(misses, before, middle);
  const double bias = std::lerp(before, beyond_chance(middle, before, size, independent), lasting);
  // A day's steps are centred on their mean, but whole days on the mean of a logarithm.
  const double hoped = within_day ? usual_bias_ : mean_error.usual - middle + bias;
  usual_bias_ = std::lerp(
      hoped, beyond_chance(mean_error.usual, hoped, mean_error.deviation, independent), lasting);
  const double widening = 1 + 1 / (independent + 2);
  for (std::size_t k = 0; k < kKnots; ++k) {
    // A tail is believed as far as errors were seen in it.
    const double seen =
        std::sqrt(n * independent) * std::min(kProbabilities[k], 1 - kProbabilities[k]);
    const double usual =
        rows_.empty() ? kUsual[k]
                      : std::lerp(rows_.back().quantiles[k] - rows_.back().quantiles[kMiddle],
                                  kUsual[k], common / 2);
    found[k] =
        (seen * (found[k] - middle) / size + kUsualCount * usual) / (seen + kUsualCount) * widening;
  }
  for (std::size_t k = 1; k <= kMiddle; ++k) {
    found[kMiddle + k] = std::max(found[kMiddle + k], found[kMiddle + k - 1]);
    found[kMiddle - k] = std::min(found[kMiddle - k], found[kMiddle - k + 1]);
  }
  row.size = static_cast<float>(rows_.empty() ? size : std::max<double>(size, rows_.back().size));
  double mean = 0;
  double second = 0;
  for (std::size_t k = 0; k < kKnots; ++k) {
    row.quantiles[k] = static_cast<float>(found[k] + bias / row.size);
    mean += kMasses[k] * row.quantiles[k];
    second += kMasses[k] * square(row.quantiles[k]);
  }
  row.mean = static_cast<float>((usual_bias_ + mean_error.excess) / row.size);
  row.deviation = static_cast<float>(std::sqrt(0.93 * std::max(second - mean * mean, 0.0)));
  rows_.push_back(row);
}

Errors::Place Errors::place(std::size_t horizon, const Place& earlier) const {
  const auto h = static_cast<double>(horizon);
  std::size_t row = earlier.row;
  while (row + 1 < rows_.size() && rows_[row + 1].horizon <= h) ++row;
  if (row + 1 == rows_.size()) {
    return {row, row, 0,
            rows_[row].size * std::sqrt(std::sqrt(std::max(h / rows_[row].horizon, 1.0)))};
  }
  Place place{row, row + 1,
              (h - rows_[row].horizon) / (rows_[row + 1].horizon - rows_[row].horizon)};
  place.size = between(place, &Row::size);
  return place;
}

double Errors::quantile(const Place& place, double z) const {
  std::size_t k = 0;
  while (k + 2 < kKnots && kNormal[k + 1] <= z) ++k;
  const double along = (z - kNormal[k]) / (kNormal[k + 1] - kNormal[k]);
  const auto at = [&](const Row& row) {
    return row.quantiles[k] + along * (row.quantiles[k + 1] - row.quantiles[k]);
  };
  return at(rows_[place.row]) + place.beyond * (at(rows_[place.next]) - at(rows_[place.row]));
}

}  // namespace waycast::calendar
