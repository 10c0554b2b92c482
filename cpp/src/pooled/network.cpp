#include "pooled/network.hpp"

#include <algorithm>
#include <bit>
#include <numbers>

#include "distributions/normal.hpp"
#include "pooled/stored.hpp"
#include "waycast/random.hpp"

namespace waycast::pooled {
namespace {

// The stretch between two knots; the outer ones run on for ever. `moments[k]` is the integral over
// it of the k-th power of the share of the way from its first knot to its second.
struct Segment {
  double start;
  double width;
  std::array<double, 3> moments;
};

std::array<Segment, kKnots - 1> make_segments() {
  const auto density = [](double z) {
    return std::exp(-z * z / 2) * std::numbers::inv_sqrtpi / std::numbers::sqrt2;
  };
  std::array<Segment, kKnots - 1> segments{};
  for (std::size_t k = 0; k < segments.size(); ++k) {
    const double start = normal_quantile(kProbabilities[k]);
    const double width = normal_quantile(kProbabilities[k + 1]) - start;
    const double from = k == 0 ? -40 : start;
    const double to = k + 1 == segments.size() ? 40 : start + width;
    const double mass = normal_probability(-from) - normal_probability(-to);
    const double first = density(from) - density(to);
    const double second = mass + from * density(from) - to * density(to);
    segments[k] = {start,
                   width,
                   {mass, (first - start * mass) / width,
                    (second - 2 * start * first + start * start * mass) / (width * width)}};
  }
  return segments;
}

const auto kSegments = make_segments();

}  // namespace

std::size_t Widening::group(std::size_t steps) {
  return std::min<std::size_t>(std::bit_width(steps - 1), kGroups - 1);
}

double Knots::at(double z) const {
  std::size_t k = 0;
  while (k + 1 < kSegments.size() && z >= kSegments[k + 1].start) ++k;
  const double share = (z - kSegments[k].start) / kSegments[k].width;
  return std::max(values[k] + share * (values[k + 1] - values[k]), floor);
}

double Knots::mean() const {
  double sum = 0;
  for (std::size_t k = 0; k < kSegments.size(); ++k) {
    const auto& moments = kSegments[k].moments;
    sum += moments[0] * (values[k] - values[kSide]) + moments[1] * (values[k + 1] - values[k]);
  }
  return std::max(values[kSide] + sum, floor);
}

double Knots::variance() const {
  const double centre = mean();
  double sum = 0;
  for (std::size_t k = 0; k < kSegments.size(); ++k) {
    const auto& moments = kSegments[k].moments;
    const double from = values[k] - centre;
    const double rise = values[k + 1] - values[k];
    sum += moments[0] * from * from + 2 * moments[1] * from * rise + moments[2] * rise * rise;
  }
  return sum;
}

Knots Network::knots(const float* quantiles, const Frame& frame) const {
  const auto& factors = widening.factors[Widening::group(std::min(frame.steps, recipe.reach))];
  double beyond = 1;
  if (frame.steps > recipe.reach) {
    beyond = std::pow(static_cast<double>(frame.steps) / static_cast<double>(recipe.reach),
                      widening.growth);
  }
  const auto raw = [&](std::size_t knot) {
    return std::max(frame.anchor + frame.scale * quantiles[knot], frame.floor);
  };
  Knots out;
  out.floor = frame.floor;
  const double median = out.values[kSide] = raw(kSide);
  for (std::size_t k = 1; k <= kSide; ++k) {
    const double factor = beyond * factors[k - 1];
    const double low = raw(kSide - k);
    out.values[kSide + k] =
        std::max(median + factor * (raw(kSide + k) - median), out.values[kSide + k - 1]);
    // What lies on the floor stays there.
    out.values[kSide - k] = low <= frame.floor
                                ? low
                                : std::min(std::max(median + factor * (low - median), frame.floor),
                                           out.values[kSide - k + 1]);
  }
  return out;
}

void Network::save(Writer& writer) const {
  writer.count(recipe.seasons.length);
  writer.count(recipe.seasons.weekly ? 1 : 0);
  writer.count(recipe.reach);
  writer.numbers(recipe.scales);
  writer.count(hidden);
  write_floats(writer, weights.data(), weights.size());
  write_floats(writer, &widening);
}

Network Network::restore(Reader& reader) {
  Network in;
  in.recipe.seasons = {reader.count(kLongestSeason), reader.count(1) == 1};
  in.recipe.reach = reader.count(UINT32_MAX);
  in.recipe.scales = reader.numbers();
  in.hidden = reader.count(kMostHidden);
  Reader::expect(in.recipe.seasons.length > 0 && in.recipe.reach > 0 && in.hidden > 0 &&
                 in.hidden == padded<float>(in.hidden));
  in.weights = read_floats<Weights>(reader, weight_count(in.shape()));
  in.widening = read_record<Widening>(reader);
  return in;
}

}  // namespace waycast::pooled
