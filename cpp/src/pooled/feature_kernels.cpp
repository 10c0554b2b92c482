#include "pooled/feature_kernels.hpp"

#include "pooled/vector_math.hpp"

namespace waycast::WAYCAST_ISA {
namespace {

using namespace pooled;

// Keeps divisors from zero, and what fades from becoming subnormal, which is slow.
constexpr float kLeast = 1e-12F;

Words known(Floats value) { return value > -__builtin_inff(); }
Floats known_or(Floats value, Floats otherwise) { return known(value) ? value : otherwise; }

template <std::size_t kVectors>
struct Column {
  template <class Make>
  explicit Column(Make make) {
    for (std::size_t v = 0; v < kVectors; ++v) parts[v] = make(v);
  }
  Floats operator[](std::size_t v) const { return parts[v]; }
  float sum() const {
    Floats all = parts[0];
    for (std::size_t v = 1; v < kVectors; ++v) all += parts[v];
    return total(all);
  }
  float dot(const Column& other) const {
    return Column([&](std::size_t v) { return parts[v] * other[v]; }).sum();
  }
  float mean(const Column& weights) const { return dot(weights) / weights.sum(); }

  Floats parts[kVectors];
};

template <std::size_t kVectors>
Usual usual(const PastSeasons& past, const SeasonWeights& weights, const float* apart) {
  using Seasons = Column<kVectors>;
  const auto read = [](const float* from) {
    return Seasons([&](std::size_t v) { return load(from + v * kFloatLanes); });
  };
  const Seasons raw = read(past.rows[past.reach]);
  const auto where_known = [&](const Seasons& all) {
    return Seasons([&](std::size_t v) { return known(raw[v]) ? all[v] : Floats{}; });
  };
  const Seasons values = where_known(raw);
  const Seasons like = where_known(read(weights.like));
  Usual out{};
  out.mass = like.sum();
  if (!(out.mass > 0)) return {};
  const float per_mass = 1 / out.mass;

  // Neighbours weigh less with distance. What is summed is how they differ from the slot.
  Seasons smooth = values;
  const float per_weight = 1 / static_cast<float>((past.reach + 1) * (past.reach + 1));
  for (std::size_t tap = 0; tap < past.reach; ++tap) {
    const Seasons before = read(past.rows[tap]);
    const Seasons after = read(past.rows[2 * past.reach - tap]);
    for (std::size_t v = 0; v < kVectors; ++v) {
      smooth.parts[v] +=
          static_cast<float>(tap + 1) * per_weight *
          (known_or(before[v] - raw[v], Floats{}) + known_or(after[v] - raw[v], Floats{}));
    }
  }
  const float mean = values.dot(like) * per_mass;
  out.spread =
      Seasons([&](std::size_t v) { return magnitude(values[v] - mean); }).dot(like) * per_mass;
  // Two rounds of reweighting take a mean most of the way to the median.
  const float softness = 0.25F * out.spread + kLeast;
  const auto reweighted = [&](const Seasons& of, float centre) {
    return of.mean(
        Seasons([&](std::size_t v) { return like[v] / (magnitude(of[v] - centre) + softness); }));
  };
  const float rough = reweighted(values, mean);
  out.patterns[Usual::kRobust] = reweighted(values, rough);
  out.patterns[Usual::kSmooth] = reweighted(smooth, rough);
  out.skew = mean - out.patterns[Usual::kRobust];

  const Seasons halfway([&](std::size_t v) { return 0.5F * (values[v] + smooth[v]); });
  out.patterns[Usual::kRecent] = halfway.mean(where_known(read(weights.recent)));
  out.patterns[Usual::kPlain] = values.mean(where_known(read(weights.plain)));
  const float latest = past.rows[past.reach][0];
  out.patterns[Usual::kLatest] = __builtin_isnan(latest) ? out.patterns[Usual::kRecent] : latest;

  // Any season can be an analogue if it is near enough, such as a Sunday on a holiday.
  const Seasons distances = read(apart);
  const float typical = distances.dot(like) * per_mass + kLeast;
  const Seasons near([&](std::size_t v) {
    const Floats ratio = larger(typical / (distances[v] + 0.02F * typical), broadcast(1e-4F));
    return (like[v] + 0.02F) * (ratio * ratio) * (ratio * ratio);
  });
  out.patterns[Usual::kAnalog] = halfway.mean(where_known(near));
  return out;
}

template <std::size_t kVectors>
void remember(float value, float rate, float* row, Distances& distances) {
  const Column<kVectors> past([&](std::size_t v) { return load(row + v * kFloatLanes); });
  // The oldest value lands on the NaN that ends the row.
  for (std::size_t v = 0; v < kVectors; ++v) store(row + 1 + v * kFloatLanes, past[v]);
  row[0] = value;
  row[kVectors * kFloatLanes] = __builtin_nanf("");
  if (__builtin_isnan(value)) return;
  const Column<kVectors> gaps([&](std::size_t v) { return magnitude(value - past[v]); });
  Floats widest{};
  for (std::size_t v = 0; v < kVectors; ++v) widest = larger(gaps[v], widest);
  // A season that cannot be compared counts as the furthest that can.
  const Floats furthest = broadcast(largest(widest));
  for (std::size_t v = 0, at = 0; v < kVectors; ++v, at += kFloatLanes) {
    const Floats before = load(distances.fading + at);
    store(distances.fading + at, before + rate * (known_or(gaps[v], furthest) + kLeast - before));
    store(distances.sums + at, load(distances.sums + at) + known_or(gaps[v], Floats{}));
    store(distances.counts + at,
          load(distances.counts + at) + (known(gaps[v]) ? broadcast(1.0F) : Floats{}));
  }
}

constexpr std::size_t kDeep = kMostDepth / kFloatLanes;

}  // namespace

void pooled_remember(float value, float rate, std::size_t depth, float* row, Distances& distances) {
  (depth == kMostDepth ? remember<kDeep> : remember<kDeep / 2>)(value, rate, row, distances);
}

Usual pooled_usual(const PastSeasons& past, const SeasonWeights& weights, const float* distances) {
  return (past.depth == kMostDepth ? usual<kDeep> : usual<kDeep / 2>)(past, weights, distances);
}

float pooled_score(const float* forecasts, float value, float rate, float least, Record& record) {
  constexpr std::size_t kVectors = kCandidates / kFloatLanes;
  Floats lowest = broadcast(1e30F);
  const Column<kVectors> errors([&](std::size_t v) {
    const std::size_t at = v * kFloatLanes;
    const Floats before = load(record.errors + at);
    const Floats after =
        before + rate * (magnitude(value - load(forecasts + at)) + kLeast - before);
    store(record.errors + at, after);
    lowest = smaller(lowest, after);
    return after;
  });
  const float best = least - largest(-lowest);
  const Column<kVectors> weights([&](std::size_t v) {
    const Floats ratio = larger(best / (errors[v] + least), broadcast(1e-4F));
    return (ratio * ratio) * (ratio * ratio);
  });
  const float per_mass = 1 / weights.sum();
  for (std::size_t v = 0; v < kVectors; ++v) {
    store(record.shares + v * kFloatLanes, weights[v] * per_mass);
  }
  return best;
}

void pooled_complete(const Record& record, float anchor, float scale, std::size_t inputs,
                     float* example) {
  const float per_scale = 1 / scale;
  float* values = example + kCandidates;
  for (std::size_t at = 0; at < kCandidates; at += kFloatLanes) {
    const Floats distance = (load(example + at) - anchor) * per_scale;
    store(example + at, distance);
    store(values + at, larger(load(record.errors + at) * per_scale - 1, Floats{}));
    store(values + kCandidates + at, distance);
  }
  for (std::size_t at = 0; at < inputs; at += kFloatLanes) {
    const Floats value = load(values + at);
    const Floats size = logarithm(1 + smaller(magnitude(value), broadcast(22025.0F)));
    store(values + at, value < 0 ? -size : size);
  }
}

}  // namespace waycast::WAYCAST_ISA
