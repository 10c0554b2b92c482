#include "auto/shocks.hpp"

#include <utility>

#include "core/series.hpp"
#include "waycast/error.hpp"

namespace waycast {
namespace {

constexpr std::size_t kFewestValues = 10;
constexpr std::size_t kWeek = 7;
// More wild values in a row than this are a shift.
constexpr std::size_t kLongestRun = 2;
// A jump is compared with the same one in this many other seasons, and with this many neighbours.
constexpr std::size_t kOtherSeasons = 6;
constexpr std::size_t kNeighbours = 12;
// However smooth a series is, a change of a fifth is not wild.
constexpr double kLeastLogRatio = 0.2;
// Few weekends or rush hours are this many times off, and a misplaced digit is.
constexpr double kGrossRatio = 7;

/// The one nearer zero, or zero if they differ in sign.
double agreed(double a, double b) {
  return a * b > 0 ? std::copysign(std::min(std::abs(a), std::abs(b)), a) : 0;
}

/// A standard deviation that wild values do not move.
double robust_spread(Series jumps) {
  std::vector<double> sizes;
  for (const double jump : jumps) sizes.push_back(std::abs(jump));
  return quantile_of(sizes, 0.8) / 1.28;
}

Gauge gauge_of(std::vector<double> values, bool counts) {
  std::vector<double> ratios;
  for (std::size_t i = 1; i < values.size(); ++i) {
    if (values[i] > 0 && values[i - 1] > 0) ratios.push_back(std::log(values[i] / values[i - 1]));
  }
  if (counts || std::ranges::min(values) < 0 || quantile_of(values, 0.1) <= 0) return {};
  // The noisier the series, the less a value near zero stands out.
  const double typical = quantile_of(values, 0.5);
  return {typical * std::clamp(0.25 * std::pow(robust_spread(ratios), 2), 1e-3, 0.5)};
}

/// The unexpected part of the jump into each observation from the one before.
class Jumps {
 public:
  Jumps(const std::vector<double>& z, const std::vector<std::size_t>& times, std::size_t season) {
    std::vector<double> slopes;
    for (std::size_t i = 1; i < times.size(); ++i) {
      slopes.push_back((z[times[i]] - z[times[i - 1]]) /
                       static_cast<double>(times[i] - times[i - 1]));
    }
    const double drift = quantile_of(slopes, 0.5);
    std::vector<double> seasonal(1);
    std::vector<double> cautious(1);
    std::vector<double> others;
    sizes.assign(1, 0);
    for (std::size_t i = 1; i < times.size(); ++i) {
      const std::size_t gap = times[i] - times[i - 1];
      const double jump = z[times[i]] - z[times[i - 1]];
      sizes.push_back(jump - drift * static_cast<double>(gap));
      if (season == 1) continue;
      same_jump_elsewhere(z, times[i], gap, season, others);
      seasonal.push_back(others.empty() ? sizes[i] : jump - quantile_of(others, 0.5));
      // One of a few other seasons may itself be wild, so each must find the jump odd.
      double least = others.size() > 2 ? seasonal[i] : agreed(seasonal[i], sizes[i]);
      for (std::size_t k = 0; others.size() == 2 && k < 2; ++k)
        least = agreed(least, jump - others[k]);
      cautious.push_back(others.empty() ? least / 2 : least);
    }
    spread = robust_spread(sizes);
    if (season == 1) return;
    if (const double own = robust_spread(seasonal); own < spread) {
      spread = own;
      sizes = cautious;
    } else {
      // A season of one sharp peak leaves the spread as it is, but is no outlier.
      for (std::size_t i = 1; i < sizes.size(); ++i) sizes[i] = agreed(sizes[i], cautious[i]);
    }
  }

  /// The spread around a jump, where that is wider than the usual one.
  double spread_near(std::size_t i) const {
    std::vector<double> near;
    for (std::size_t k = i - std::min(i - 1, kNeighbours);
         k < std::min(i + kNeighbours + 1, sizes.size()); ++k) {
      near.push_back(std::abs(sizes[k]));
    }
    return std::max(spread, quantile_of(near, 0.5) / 0.674);
  }

  std::vector<double> sizes;
  double spread = 0;

 private:
  static void same_jump_elsewhere(const std::vector<double>& z, std::size_t time, std::size_t gap,
                                  std::size_t season, std::vector<double>& jumps) {
    jumps.clear();
    const auto add = [&](std::size_t t) {
      if (const double jump = z[t] - z[t - gap]; !std::isnan(jump)) jumps.push_back(jump);
    };
    for (std::size_t away = 1; away <= kOtherSeasons && jumps.size() < kOtherSeasons; ++away) {
      if (time >= away * season + gap) add(time - away * season);
      if (time + away * season < z.size()) add(time + away * season);
    }
  }
};

/// What makes a past jump wild, and whether one that lasts is a shift.
struct Strictness {
  double limit;
  /// In spreads of the jumps around it.
  double threshold;
  bool shifts;
};

Strictness strictness_of(const Shocks& found, const ShockOptions& options) {
  if (!options.patterned) return {found.limit, options.threshold, found.shifts};
  // The pattern's own leaps swell the spread, so there a fixed ratio tells more.
  if (found.gauge.least > 0) return {std::log(kGrossRatio), 1, false};
  return {found.limit, options.threshold, false};
}

/// Walks through the jumps, and tells each wild one for an outlier or a shift.
class ShockFinder {
 public:
  ShockFinder(Series y, std::vector<std::size_t> times, Jumps jumps, Strictness rule, Shocks& out)
      : y_(y), times_(std::move(times)), jumps_(std::move(jumps)), rule_(rule), out_(out) {}

  void run() {
    for (std::size_t i = 1; i < times_.size(); ++i) {
      const double before = std::exchange(unexplained_, jumps_.sizes[i]);
      // A jump that only undoes the one before it is no news.
      const double jump = agreed(unexplained_, unexplained_ + before);
      const bool wild =
          std::abs(jump) > rule_.limit && std::abs(jump) > limit_at(i) && !is_drift(i);
      if (!wild) {
        out_.doubt = out_.doubt.calmed();
      } else if (const std::size_t run = run_from(i); run > 0) {
        set_aside(i, run);
        i += run;
      } else if (i + 1 == times_.size() && !(out_.doubt.last * jump > 0)) {
        replace(i, jumps_.sizes[i]);
        out_.doubt = Doubt::of_outlier(jumps_.sizes[i]);
      } else if (i == 1) {
        replace(0, -jumps_.sizes[i]);
      } else if (rule_.shifts) {
        shift(i, jumps_.sizes[i]);
      }
      if (wild) unexplained_ = 0;
    }
  }

 private:
  /// A line that nears zero makes large ratios of its usual steps.
  bool is_drift(std::size_t i) const {
    if (i < 2 || out_.gauge.least == 0) return false;
    const double step = y_[times_[i]] - y_[times_[i - 1]];
    std::vector<double> before;
    for (std::size_t k = i - std::min(i - 1, kNeighbours / 2); k < i; ++k) {
      before.push_back(y_[times_[k]] - y_[times_[k - 1]]);
    }
    return std::abs(step - quantile_of(before, 0.5)) < std::abs(step) / 2;
  }

  double limit_at(std::size_t i) const {
    const auto gap = static_cast<double>(times_[i] - times_[i - 1]);
    return rule_.threshold * jumps_.spread_near(i) * std::sqrt(std::sqrt(gap));
  }

  /// How many values from `i` on stay away before the series comes back; 0 if it does not.
  std::size_t run_from(std::size_t i) const {
    double away = jumps_.sizes[i];
    for (std::size_t run = 1; run <= kLongestRun && i + run < times_.size(); ++run) {
      away += jumps_.sizes[i + run];
      if (std::abs(away) < std::abs(jumps_.sizes[i]) / 2) return run;
    }
    return 0;
  }

  void set_aside(std::size_t first, std::size_t run) {
    double left = 0;
    for (std::size_t k = 0; k <= run; ++k) left += jumps_.sizes[first + k];
    double away = 0;
    for (std::size_t k = 0; k < run; ++k) {
      away += jumps_.sizes[first + k] - left / static_cast<double>(run + 1);
      replace(first + k, away);
    }
    out_.doubt = out_.doubt.calmed();
  }

  void replace(std::size_t i, double departure) {
    const std::size_t t = times_[i];
    const double value = out_.gauge.least > 0 ? std::max(y_[t], out_.gauge.least) : y_[t];
    out_.steady[t] = out_.gauge.moved(value, -departure);
    out_.outliers.push_back(t);
  }

  void shift(std::size_t i, double size) {
    out_.levels.resize(y_.size());
    out_.levels[times_[i] - 1] -= size;
    out_.shifted_at.push_back(times_[i]);
    out_.doubt = Doubt::of_shift(size);
  }

  Series y_;
  std::vector<std::size_t> times_;
  Jumps jumps_;
  Strictness rule_;
  Shocks& out_;
  double unexplained_ = 0;
};

}  // namespace

Shocks find_shocks(Series y, Series explained, const ShockOptions& options) {
  require(options.season >= 1 && options.season <= UINT32_MAX && options.threshold > 0,
          "shocks need a season and a positive threshold");
  require(explained.empty() || explained.size() == y.size(),
          "one explained part a value is needed");
  Shocks out;
  out.steady.assign(y.begin(), y.end());
  std::vector<std::size_t> times;
  std::vector<double> values;
  std::vector<double> z = out.steady;
  for (std::size_t t = 0; t < y.size(); ++t) {
    if (!explained.empty()) z[t] -= explained[t];
    if (std::isnan(z[t])) continue;
    require(std::abs(z[t]) < 1e150, "an observation is infinite or too large");
    times.push_back(t);
    values.push_back(y[t]);
  }
  if (times.size() < (options.patterned ? kWeek : kFewestValues)) return out;
  const auto [lowest, highest] = std::ranges::minmax(values);
  out.gauge = gauge_of(values, options.counts || !explained.empty());
  out.shifts = !options.counts;
  for (const std::size_t t : times) z[t] = out.gauge.read(z[t]);
  Jumps jumps(z, times, options.season);
  // Where zeros are common, lumps are the rule: only one far above the usual lump is wild.
  const bool lumpy = options.counts || (lowest == 0 && out.gauge.least == 0);
  std::erase(values, 0.0);
  if (lumpy && values.size() < kFewestValues / 2) return out;
  const double usual = values.empty() ? 0 : std::abs(quantile_of(values, lumpy ? 0.75 : 0.5));
  const double least = out.gauge.least > 0 ? kLeastLogRatio
                       : lumpy             ? 2 * options.threshold * usual
                                           : 1e-9 * (highest - lowest);
  out.limit = std::max(options.threshold * jumps.spread, least);
  ShockFinder(y, times, std::move(jumps), strictness_of(out, options), out).run();
  for (const std::size_t t : out.outliers) {
    if (lowest >= 0) out.steady[t] = std::max(out.steady[t], 0.0);
    if (options.counts) out.steady[t] = std::round(out.steady[t]);
    out.expected.push_back(out.steady[t]);
  }
  for (std::size_t t = out.levels.size(); t-- > 0;) {
    if (t + 1 < y.size()) out.levels[t] += out.levels[t + 1];
    out.steady[t] = out.gauge.moved(out.steady[t], -out.levels[t]);
  }
  return out;
}

Shocks gross_shocks(Series y, Series fitted) {
  require(y.size() == fitted.size(), "one fitted value an observation is needed");
  Shocks out;
  out.steady.assign(y.begin(), y.end());
  std::vector<double> sizes;
  for (std::size_t t = 0; t < y.size(); ++t) {
    if (const double size = std::abs(y[t] - fitted[t]); !std::isnan(size)) sizes.push_back(size);
  }
  if (sizes.size() < kFewestValues) return out;
  // Jams and storms are real, so the limit lies well past all but the very largest errors.
  const double rare = std::max(3 / static_cast<double>(sizes.size()), 1e-3);
  out.limit = std::max(2 * quantile_of(sizes, 1 - rare), 8 * quantile_of(sizes, 0.8));
  out.follows = true;
  double before = 0;
  for (std::size_t t = 0; t < y.size(); ++t) {
    const double miss = y[t] - fitted[t];
    if (std::isnan(miss)) continue;
    const bool wild = std::abs(miss) > out.limit;
    out.doubt = {0, 0, wild ? miss : 0};
    if (wild && !(before * miss > 0)) {
      out.doubt = Doubt::of_outlier(miss);
      out.outliers.push_back(t);
      out.expected.push_back(out.steady[t] = fitted[t]);
    }
    before = out.doubt.last;
  }
  return out;
}

}  // namespace waycast
