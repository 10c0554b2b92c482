#include "pooled/examples.hpp"

#include <algorithm>

#include "pooled/dense_kernels.hpp"
#include "waycast/parallel.hpp"
#include "waycast/random.hpp"

namespace waycast::pooled {
namespace {

// One way to go through a series: `length` steps from `first` on. Those from `end` on are missing,
// and at `period` it starts again from 0.
struct Replay {
  std::size_t first, length, end, period;
  bool dated;
  double share;
};

std::vector<Replay> replays(const PooledSeries& series, PooledSeasons seasons, Random& random) {
  const std::size_t n = series.y.size();
  const std::size_t early = n - series.held_out;
  const std::size_t week = 7 * seasons.length;
  std::vector<Replay> all{{0, n, n, n, true, 1}};
  // With few days, the network would learn by heart what follows what. Starting the week at other
  // points gives each day other days as its past.
  if (seasons.weekly && n < 3 * week) {
    const std::size_t period = (early + week - 1) / week * week;
    for (int turn = 0; turn < 2; ++turn) {
      all.push_back({random.below(early), period, early, period, true, 1});
    }
  }
  // A stretch on its own teaches it about new series, which may come without their dates.
  const std::size_t stretch =
      std::min(early, seasons.weekly ? week + week / 4 : 2 * seasons.length + 8);
  for (const bool dated : {true, false}) {
    const std::size_t length = dated && seasons.weekly ? std::min(stretch, week / 3) : stretch;
    const double share = 0.04 * static_cast<double>(all.size());
    all.push_back({random.below(early - length + 1), length, early, n, dated, share});
  }
  return all;
}

// What a tracker that begins with the replay is told.
PooledSeries opening(const PooledSeries& series, const Replay& replay, PooledSeasons seasons) {
  // Held-out values stay out even of its rounding.
  PooledSeries out{series.y.first(series.y.size() - series.held_out), {}, series.places, {}, {}};
  const auto week = static_cast<std::ptrdiff_t>(7 * seasons.length);
  std::size_t moved = replay.first;
  for (const auto [at, shift] : series.changes) {
    if (at > replay.first) {
      out.changes.push_back({at - replay.first, shift});
    } else {
      moved += static_cast<std::size_t>(shift % week + week);
    }
  }
  if (replay.dated && series.start) out.start = *series.start + moved;
  return out;
}

// Fills one series' share of the rows.
class Drawer {
 public:
  Drawer(const PooledSeries& series, const Recipe& recipe, std::size_t horizon, Random random,
         Examples& out, std::size_t first)
      : series_(series),
        recipe_(recipe),
        horizon_(horizon),
        random_(random),
        out_(out),
        first_(first),
        row_(first),
        example_(out.width) {}

  void draw(std::size_t count, std::vector<char>& late) {
    const std::vector<Replay> all = replays(series_, recipe_.seasons, random_);
    double total = 0;
    for (const Replay& replay : all) total += replay.share;
    // Rounding at random leaves even a series with few rows its part in each replay.
    double due = random_.uniform();
    std::size_t done = 0;
    for (const Replay& replay : all) {
      due += static_cast<double>(count) * replay.share / total;
      const std::size_t upto = std::min(static_cast<std::size_t>(due), count);
      follow(replay, upto - done, late);
      done = upto;
    }
  }

 private:
  void follow(const Replay& replay, std::size_t count, std::vector<char>& late) {
    if (count == 0) return;
    const auto index = [&](std::size_t t) {
      return replay.first + t - (replay.first + t < replay.period ? 0 : replay.period);
    };
    const auto value = [&](std::size_t t) {
      return t < replay.length && index(t) < replay.end ? series_.y[index(t)] : kMissing;
    };
    const auto covariates = [&](std::size_t t) {
      return series_.x.row(std::min(index(t), replay.end - 1));
    };
    std::vector<std::size_t> observed;
    for (std::size_t t = 0; t < replay.length; ++t) {
      if (!std::isnan(value(t))) observed.push_back(t);
    }
    if (observed.size() < 3) return;
    Tracker tracker(recipe_, opening(series_, replay, recipe_.seasons));
    for (std::size_t k = 0, t = 0; k < count; ++k) {
      // Later origins, which have more past, are more like those to come.
      const double place =
          std::sqrt((static_cast<double>(k) + random_.uniform()) / static_cast<double>(count));
      const auto rank = static_cast<std::size_t>(place * static_cast<double>(observed.size() - 2));
      const std::size_t origin = observed[std::min(rank + 1, observed.size() - 2)] + 1;
      for (; t < origin; ++t) tracker.push(recipe_, value(t), covariates(t));
      const std::size_t ahead = random_.below(random_.uniform() < 0.9 ? horizon_ : recipe_.reach);
      const double y = value(origin + ahead);
      if (std::isnan(y)) continue;
      const Frame frame =
          tracker.describe(recipe_, ahead, covariates(origin + ahead), example_.data());
      if (!(frame.scale > 0)) continue;
      late[row_] = static_cast<char>(index(origin + ahead) + series_.held_out >= series_.y.size());
      keep(frame, y);
    }
  }

  void keep(const Frame& frame, double y) {
    static const auto pack = WAYCAST_KERNEL(pooled_pack);
    const auto framed = [&](double value) {
      return static_cast<float>(std::clamp((value - frame.anchor) / frame.scale, -1e9, 1e9));
    };
    pack(example_.data(), out_.width, &out_.packed[row_ * out_.width]);
    // A value on the floor is taught as one a little below it, so that zeros are forecast exactly.
    const float below = y == frame.floor ? 0.25F : 0;
    out_.targets[row_] = {framed(y) - below, framed(y < 0 ? -HUGE_VAL : frame.floor)};
    out_.steps[row_++] = static_cast<std::uint32_t>(std::min(frame.steps, recipe_.reach));
  }

  const PooledSeries& series_;
  const Recipe& recipe_;
  std::size_t horizon_;
  Random random_;
  Examples& out_;
  std::size_t first_, row_;
  std::vector<float> example_;
};

}  // namespace

void Examples::gather(std::span<const std::uint32_t> rows, float* out) const {
  static const auto unpack = WAYCAST_KERNEL(pooled_unpack);
  constexpr std::size_t kLead = 4;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    const std::uint16_t* soon = &packed[rows[std::min(k + kLead, rows.size() - 1)] * width];
    for (std::size_t at = 0; at < width; at += 32) __builtin_prefetch(soon + at);
    unpack(&packed[rows[k] * width], width, out + k * width);
  }
}

Examples draw_examples(std::span<const PooledSeries> table, const Recipe& recipe, std::size_t count,
                       const PooledOptions& options) {
  const std::size_t horizon = std::min(options.horizon, recipe.reach);
  // A long series says more than a short one, but not in proportion.
  const auto worth = [](const PooledSeries& series) {
    return std::sqrt(static_cast<double>(series.y.size()));
  };
  double total = 0;
  for (const PooledSeries& series : table) total += worth(series);
  std::vector<std::size_t> first{0};
  for (const PooledSeries& series : table) {
    const auto share = static_cast<std::size_t>(static_cast<double>(count) * worth(series) / total);
    const bool usable = series.y.size() >= series.held_out + 3;
    first.push_back(first.back() +
                    (usable ? std::min(share + 1, 2 * series.y.size() * horizon) : 0));
  }
  Examples out;
  out.width = recipe.width();
  out.packed = std::make_unique_for_overwrite<std::uint16_t[]>(first.back() * out.width);
  out.targets.resize(first.back());
  out.steps.resize(first.back());
  std::vector<char> late(first.back());
  parallel_for(table.size(), options.threads, [&](std::size_t index, std::size_t /*worker*/) {
    if (first[index + 1] == first[index]) return;
    Drawer(table[index], recipe, horizon, Random(options.seed, index), out, first[index])
        .draw(first[index + 1] - first[index], late);
  });
  for (std::uint32_t row = 0; row < first.back(); ++row) {
    if (out.steps[row] > 0) (late[row] != 0 ? out.late : out.early).push_back(row);
  }
  return out;
}

}  // namespace waycast::pooled
