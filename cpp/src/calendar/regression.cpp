// The level is a random walk, so for given coefficients it solves a tridiagonal system. With it
// eliminated, conjugate gradients find the coefficients, at a few operations for each term of each
// period. Between bursts of them, the weights and the priors are revised.

#include <algorithm>
#include <numeric>
#include <utility>

#include "calendar/effects.hpp"
#include "calendar/small_math.hpp"
#include "waycast/parallel.hpp"

namespace waycast::calendar {
namespace {

constexpr double kMostYears = 5;
constexpr double kHalfLifeDays = 1200;
constexpr int kRounds = 3;
constexpr int kIterations = 5;
// In units of the noise: where a residual starts to lose weight, on usual and on special days.
constexpr double kHuber = 1.5;
constexpr double kSpecialHuber = 3;
// The level's variance in a day, over that of the noise; and how readily it may leap.
constexpr double kWander = 0.01;
constexpr double kLeapFreedom = 4;
// How many terms' worth of evidence a block's prior counts for, and a term's for its block's.
constexpr double kBlockFreedom = 4;
constexpr double kTermFreedom = 4;
// How far such a day goes towards the day of rest, before the data have their say.
constexpr double kUsualPull = 0.7;
constexpr double kBridgePull = 0.25;
constexpr double kChristmasPull = 0.35;
// The share of the week's swing that a special day may differ by, however little the noise.
constexpr double kSwingShare = 0.15;
// The share of the past's growth that is carried on.
constexpr double kDriftShare = 0.7;

// Prior standard deviations, in units of the noise; those of pulls are shares.
constexpr double kPriorWave = 1;
constexpr double kPriorMonth = 0.5;
constexpr double kPriorWeek = 0.4;
constexpr double kPriorWeekendMonth = 0.8;
constexpr double kPriorWeekendWeek = 0.5;
constexpr double kPriorTurnOfMonth = 0.2;
constexpr double kPriorPull = 0.3;
constexpr double kPriorHoliday = 0.7;
constexpr double kPriorAround = 1;
constexpr double kPriorNamedPull = 0.25;
constexpr double kPriorNamed = 0.7;
constexpr double kPriorAroundNamed = 1.1;
constexpr double kPriorTurn = 1;
constexpr double kPriorTurnPull = 0.25;
constexpr double kPriorWeekendDrift = 0.7;
constexpr double kPriorTrend = 2;

// Two more blocks serve the estimation only: the level's filter follows what they stand for.
constexpr std::size_t kTrend = kBlocks;
constexpr std::size_t kWeekendDrift = kBlocks + 1;
constexpr std::size_t kAllBlocks = kBlocks + 2;
constexpr std::size_t kDriftSpacing = 120;

using Vector = std::vector<double>;

double inner(const Vector& a, const Vector& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

/// The most likely path of a random walk, given weighted observations of it.
class Smoother {
 public:
  /// `stiffness[i]` is the weight of the move from i to i + 1.
  void factor(const Vector& weights, const Vector& stiffness) {
    const std::size_t n = weights.size();
    inverse_.resize(n);
    carry_.resize(n);
    double known = 1e-12;
    for (std::size_t i = 0; i < n; ++i) {
      const double tie = i + 1 < n ? stiffness[i] : 0;
      known += weights[i];
      inverse_[i] = 1 / (known + tie);
      carry_[i] = tie * inverse_[i];
      known *= carry_[i];
    }
  }

  void smooth(const Vector& weights, const Vector& values, Vector& level) const {
    const std::size_t n = weights.size();
    double running = 0;
    for (std::size_t i = 0; i < n; ++i) {
      running += weights[i] * values[i];
      level[i] = running * inverse_[i];
      running *= carry_[i];
    }
    running = 0;
    for (std::size_t i = n; i-- > 0;) level[i] = running = level[i] + carry_[i] * running;
  }

 private:
  Vector inverse_, carry_;
};

/// A term that occurs in the sample.
struct Column {
  std::size_t block = 0, term = 0;
  std::size_t begin = 0, end = 0;
  /// The share of it that the level cannot imitate.
  double distinct = 1;
  double information = 0;
  double penalty = 0;
  double prior_mean = 0;
};

class Regressor {
 public:
  Regressor(const Clock& clock, const Periods& periods, double grain)
      : clock_(clock), grain_(grain), days_(static_cast<double>(clock.span())) {
    const std::size_t all = periods.values.size();
    const double year = clock.year() > 0 ? clock.year() : 365;
    n_ = std::min(all, static_cast<std::size_t>(std::max(kMostYears * year, 600.0)));
    // A long gap at the end must not push all the values out.
    std::size_t last = all;
    while (last > n_ && periods.weights[last - 1] == 0) --last;
    first_ = last - n_;
    occasions_ = std::span(periods.occasions).subspan(first_, n_);
    values_.assign(periods.values.data() + first_, periods.values.data() + last);
    coverage_.assign(periods.weights.data() + first_, periods.weights.data() + last);
    recency_.resize(n_);
    const double fade = std::exp2(-std::min(365 / year, 7.0) / kHalfLifeDays);
    double weight = 1;
    for (std::size_t i = n_; i-- > 0; weight *= fade) recency_[i] = weight;
    for (Vector* vector : {&weights_, &stiffness_, &level_, &residuals_, &work_})
      vector->resize(n_);
    effects_.yearly = clock.year() > 0 && static_cast<double>(n_) > 0.8 * clock.year();
    effects_.starts = effects_.layout(clock);
    effects_.noise.fill(1);
  }

  Regression run(const Periods& periods) {
    start();
    build_columns();
    for (int round = 0; round < kRounds; ++round) {
      check_interrupt();
      measure_columns();
      revise_priors(round > 0);
      descend(kIterations);
      if (round + 1 < kRounds) reweigh(true);
    }
    return result(periods);
  }

 private:
  /// Weekday medians about a smooth level give the first weights, and the holidays' pull.
  void start() {
    for (std::size_t i = 0; i < n_; ++i) {
      weights_[i] = coverage_[i] * (occasions_[i].holiday == kNone ? 1 : 0.01);
      stiffness_[i] = 1 / (kWander * days_);
    }
    smoother_.factor(weights_, stiffness_);
    smoother_.smooth(weights_, values_, level_);
    std::array<Vector, kLongestWeek> by_weekday;
    for (std::size_t i = n_ - std::min<std::size_t>(n_, 730); i < n_; ++i) {
      if (coverage_[i] > 0) by_weekday[occasions_[i].weekday].push_back(values_[i] - level_[i]);
    }
    double rest = 0;
    for (std::size_t day = 0; day < clock_.week(); ++day) {
      usual_[day] = median(by_weekday[day]);
      if (clock_.weekend(day) && std::abs(usual_[day]) > std::abs(rest)) rest = usual_[day];
    }
    for (std::size_t day = 0; day < clock_.week(); ++day) {
      effects_.pull[day] = rest == 0 ? 0 : rest - usual_[day];
      swing_ = std::max(swing_, std::abs(usual_[day]));
    }
    for (std::size_t i = 0; i < n_; ++i) work_[i] = values_[i] - usual_[occasions_[i].weekday];
    smoother_.smooth(weights_, work_, level_);
    for (std::size_t i = 0; i < n_; ++i) residuals_[i] = work_[i] - level_[i];
    reweigh(false);
  }

  void each_term(std::size_t i, auto&& visit) const {
    effects_.each_term(clock_, occasions_[i], [&](Block block, std::size_t index, double value) {
      if (value != 0) visit(effects_.starts[block] + index, value);
    });
    const std::size_t extra = effects_.starts[kBlocks];
    const std::size_t age = n_ - 1 - i;
    if (effects_.yearly) visit(extra, -static_cast<double>(age) / clock_.year());
    if (!occasions_[i].weekend) return;
    const double beyond = static_cast<double>(age % kDriftSpacing) / kDriftSpacing;
    visit(extra + 1 + age / kDriftSpacing, 1 - beyond);
    visit(extra + 2 + age / kDriftSpacing, beyond);
  }

  void build_columns() {
    struct Entry {
      std::uint32_t row, term;
      float value;
    };
    std::vector<Entry> entries;
    entries.reserve(12 * n_);
    const std::size_t extra = effects_.starts[kBlocks];
    std::vector<std::size_t> places(extra + 3 + n_ / kDriftSpacing);
    for (std::size_t i = 0; i < n_; ++i) {
      if (coverage_[i] == 0) continue;
      each_term(i, [&](std::size_t term, double value) {
        entries.push_back({static_cast<std::uint32_t>(i), static_cast<std::uint32_t>(term),
                           static_cast<float>(value)});
        ++places[term];
      });
    }
    std::size_t block = 0;
    for (std::size_t term = 0, begin = 0; term < places.size(); ++term) {
      while (block < kBlocks && term >= effects_.starts[block + 1]) ++block;
      const std::size_t count = std::exchange(places[term], begin);
      if (count == 0) continue;
      columns_.push_back({term > extra ? kWeekendDrift : block, term, begin, begin + count});
      begin += count;
    }
    rows_.resize(entries.size());
    entries_.resize(entries.size());
    for (const Entry& entry : entries) {
      rows_[places[entry.term]] = entry.row;
      entries_[places[entry.term]++] = entry.value;
    }
    for (Column& column : columns_) {
      column.distinct = distinct_share(column);
      column.prior_mean = prior_mean(column.block, column.term);
      beta_.push_back(column.block == kWeekday ? usual_[column.term] : column.prior_mean);
    }
  }

  double prior_mean(std::size_t block, std::size_t term) const {
    if (block != kHolidayPull) return 0;
    return std::array{
        kUsualPull, kBridgePull,
        clock_.keeps_christmas() ? kChristmasPull : 0}[term - effects_.starts[kHolidayPull]];
  }

  /// The level takes up slow movements, so this follows from how fast the column moves.
  double distinct_share(const Column& column) const {
    double size = 0;
    double movement = 0;
    for (std::size_t k = column.begin; k < column.end; ++k) {
      size += square(entries_[k]);
      if (k == column.begin) continue;
      const bool joined = rows_[k] - rows_[k - 1] == 1 || coverage_[rows_[k] - 1] == 0;
      movement += joined ? square(entries_[k] - entries_[k - 1])
                         : square(entries_[k]) + square(entries_[k - 1]);
    }
    if (column.block != kTrend && column.block != kAnnualWave) {
      movement += square(entries_[column.begin]) + square(entries_[column.end - 1]);
    }
    return movement / (movement + kWander * days_ * size + 1e-30);
  }

  void measure_columns() {
    for (Column& column : columns_) {
      double sum = 0;
      for (std::size_t k = column.begin; k < column.end; ++k)
        sum += weights_[rows_[k]] * square(entries_[k]);
      column.information = sum * column.distinct;
    }
  }

  std::array<double, kAllBlocks> first_priors() const {
    // Holidays matter where the week does, however little noise there is.
    const double special = std::hypot(noise_, kSwingShare * swing_);
    std::array<double, kAllBlocks> priors{};
    // Over a few weeks, noise alone sets the weekdays' medians apart.
    const auto week = static_cast<double>(clock_.week());
    const double apart =
        std::inner_product(usual_.begin(), usual_.end(), usual_.begin(), 0.0) / week;
    const double chance = 1.5 * square(noise_) * week / static_cast<double>(n_);
    priors[kWeekday] = std::sqrt(square(0.3 * noise_) + std::max(apart - chance, 0.0));
    priors[kAnnualWave] = kPriorWave * noise_;
    priors[kMonthOfYear] = kPriorMonth * noise_;
    priors[kWeekOfYear] = kPriorWeek * noise_;
    priors[kWeekendMonth] = kPriorWeekendMonth * noise_;
    priors[kWeekendWeek] = kPriorWeekendWeek * noise_;
    priors[kTurnOfMonth] = kPriorTurnOfMonth * noise_;
    priors[kHolidayPull] = kPriorPull;
    priors[kHoliday] = kPriorHoliday * special;
    priors[kAroundHoliday] = kPriorAround * special;
    priors[kNamedPull] = kPriorNamedPull;
    priors[kNamed] = kPriorNamed * special;
    priors[kAroundNamed] = kPriorAroundNamed * special;
    priors[kTurnOfYear] = kPriorTurn * special;
    priors[kTurnOfYearPull] = kPriorTurnPull;
    priors[kEvent] = 4 * special;
    priors[kEventWeekend] = special;
    priors[kTrend] = kPriorTrend * noise_;
    priors[kWeekendDrift] = kPriorWeekendDrift * noise_;
    return priors;
  }

  /// Empirical Bayes: each block's spread follows its terms, and a large term frees itself.
  void revise_priors(bool informed) {
    const auto priors = first_priors();
    const auto evidence = [&](const Column& column) {
      return informed ? column.information / (column.information + column.penalty) : 0;
    };
    const auto size = [&](std::size_t j) {
      return informed ? square(beta_[j] - columns_[j].prior_mean) : 0;
    };
    std::array<double, kAllBlocks> sizes{};
    std::array<double, kAllBlocks> counts{};
    for (std::size_t j = 0; j < columns_.size(); ++j) {
      sizes[columns_[j].block] += size(j);
      counts[columns_[j].block] += evidence(columns_[j]);
    }
    for (std::size_t block = 0; block < kAllBlocks; ++block) {
      variances_[block] =
          (kBlockFreedom * square(priors[block]) + sizes[block]) / (kBlockFreedom + counts[block]);
    }
    for (std::size_t j = 0; j < columns_.size(); ++j) {
      Column& column = columns_[j];
      const double variance =
          (kTermFreedom * variances_[column.block] + size(j)) / (kTermFreedom + evidence(column));
      column.penalty = square(noise_) / variance;
    }
  }

  void multiply(const Vector& beta, Vector& out) const {
    std::ranges::fill(out, 0);
    for (std::size_t j = 0; j < columns_.size(); ++j) {
      const double coefficient = beta[j];
      for (std::size_t k = columns_[j].begin; k < columns_[j].end; ++k)
        out[rows_[k]] += coefficient * entries_[k];
    }
  }

  /// Takes the level out of `work_`, weighs what is left, and correlates it with each column.
  void correlate(Vector& out) {
    smoother_.smooth(weights_, work_, level_);
    for (std::size_t i = 0; i < n_; ++i) work_[i] = weights_[i] * (work_[i] - level_[i]);
    for (std::size_t j = 0; j < columns_.size(); ++j) {
      std::array<double, 2> sums{};
      std::size_t k = columns_[j].begin;
      for (; k + 1 < columns_[j].end; k += 2) {
        sums[0] += work_[rows_[k]] * entries_[k];
        sums[1] += work_[rows_[k + 1]] * entries_[k + 1];
      }
      out[j] = sums[0] + sums[1] + (k < columns_[j].end ? work_[rows_[k]] * entries_[k] : 0);
    }
  }

  void subtract_terms() {
    multiply(beta_, work_);
    for (std::size_t i = 0; i < n_; ++i) work_[i] = values_[i] - work_[i];
  }

  void descend(int iterations) {
    const std::size_t p = columns_.size();
    Vector gradient(p), scaled(p), direction(p), curved(p);
    subtract_terms();
    correlate(gradient);
    for (std::size_t j = 0; j < p; ++j)
      gradient[j] -= columns_[j].penalty * (beta_[j] - columns_[j].prior_mean);
    double previous = 0;
    for (int iteration = 0; iteration < iterations; ++iteration) {
      for (std::size_t j = 0; j < p; ++j)
        scaled[j] = gradient[j] / (columns_[j].information + columns_[j].penalty);
      const double progress = inner(gradient, scaled);
      if (!(progress > 1e-6 * square(noise_))) break;
      const double keep = iteration == 0 ? 0 : progress / previous;
      for (std::size_t j = 0; j < p; ++j) direction[j] = scaled[j] + keep * direction[j];
      multiply(direction, work_);
      correlate(curved);
      for (std::size_t j = 0; j < p; ++j) curved[j] += columns_[j].penalty * direction[j];
      const double length = progress / inner(direction, curved);
      for (std::size_t j = 0; j < p; ++j) {
        beta_[j] += length * direction[j];
        gradient[j] -= length * curved[j];
      }
      previous = progress;
    }
    subtract_terms();
    smoother_.smooth(weights_, work_, level_);
    for (std::size_t i = 0; i < n_; ++i) residuals_[i] = work_[i] - level_[i];
  }

  void measure_noise() {
    Vector sizes;
    const std::size_t stride = n_ / 400 / 7 * 7 + (n_ > 800 ? 3 : 1);
    double total = 0;
    for (std::size_t i = 0; i < n_; i += stride) {
      if (coverage_[i] == 0) continue;
      sizes.push_back(std::abs(residuals_[i]));
      total += sizes.back();
    }
    const double mean = total / static_cast<double>(std::max<std::size_t>(sizes.size(), 1));
    noise_ = std::max({1.48 * median(sizes), 0.1 * mean, std::min(grain_, 1.25 * mean), 1e-7});
    // The weekdays' terms fit some of the noise, and under two weeks all of it.
    noise_ *= std::sqrt(1 + 2 * static_cast<double>(clock_.week()) / static_cast<double>(n_));
    if (sizes.size() < 2 * clock_.week()) noise_ = std::max(noise_, swing_ / 2);
    std::array<double, kLongestWeek> sums{};
    std::array<double, kLongestWeek> counts{};
    for (std::size_t i = 0; i < n_; ++i) {
      const double weight = coverage_[i] * recency_[i];
      sums[occasions_[i].weekday] += weight * std::min(std::abs(residuals_[i]), 4 * noise_);
      counts[occasions_[i].weekday] += weight;
    }
    const double usual = std::max(
        std::reduce(sums.begin(), sums.end()) / std::reduce(counts.begin(), counts.end()), 1e-9);
    for (std::size_t day = 0; day < clock_.week(); ++day)
      effects_.noise[day] = (sums[day] / usual + 8) / (counts[day] + 8);
  }

  /// Huber's rule for the observations, and a like one for the level's moves.
  void reweigh(bool explained) {
    measure_noise();
    const std::size_t reach = clock_.span() == 1 ? 7 : 2;
    const double wander = kWander * days_;
    const double usual_move = 1 / (2 * static_cast<double>(reach) * wander * square(noise_));
    for (std::size_t i = 0; i < n_; ++i) {
      const Occasion& occasion = occasions_[i];
      const double relative = effects_.noise[occasion.weekday];
      const double special = explained ? kSpecialHuber : 10 * kSpecialHuber;
      const double limit =
          std::max((occasion.ordinary() ? kHuber : special) * noise_ * relative, 2 * grain_);
      const double move =
          explained ? square(level_[std::min(i + reach, n_ - 1)] - level_[i - std::min(i, reach)]) *
                          usual_move
                    : 1;
      const double unrest = (kLeapFreedom + move) / (kLeapFreedom + 1);
      // Times of upheaval say little about the calendar.
      const double trust = recency_[i] / (1 + 0.1 * std::max(unrest - 2, 0.0));
      weights_[i] = coverage_[i] * trust * limit /
                    (std::max(std::abs(residuals_[i]), limit) * square(relative));
      stiffness_[i] = trust / (wander * unrest);
    }
    smoother_.factor(weights_, stiffness_);
  }

  /// One Newton step for each column, without each of its spells in turn.
  void hold_out(double* effects) const {
    for (const Column& column : columns_) {
      if (column.block >= kBlocks || column.block == kAnnualWave) continue;
      const std::size_t apart = column.block == kWeekday ? 0 : clock_.span() == 1 ? 8 : 1;
      for (std::size_t begin = column.begin, end = begin; begin < column.end; begin = end) {
        double gradient = 0;
        double information = 0;
        do {
          const double weighted = weights_[rows_[end]] * entries_[end];
          gradient += weighted * residuals_[rows_[end]];
          information += weighted * entries_[end];
        } while (++end < column.end && rows_[end] - rows_[end - 1] <= apart);
        const double change =
            gradient /
            (std::max(column.information - column.distinct * information, 0.0) + column.penalty);
        const double bounded = clipped(
            change, std::abs(beta_[static_cast<std::size_t>(&column - columns_.data())]) + noise_);
        for (std::size_t k = begin; k < end; ++k) effects[rows_[k]] -= bounded * entries_[k];
      }
    }
  }

  Regression result(const Periods& periods) {
    const auto& starts = effects_.starts;
    effects_.coefficients.resize(starts[kBlocks]);
    for (std::size_t block = kHolidayPull; block < kBlocks; ++block) {
      for (std::size_t term = starts[block]; term < starts[block + 1]; ++term) {
        effects_.coefficients[term] = static_cast<float>(prior_mean(block, term));
        effects_.doubts.push_back(static_cast<float>(variances_[block]));
      }
    }
    Regression regression;
    for (std::size_t j = 0; j < columns_.size(); ++j) {
      const Column& column = columns_[j];
      if (column.block == kTrend) regression.drift = kDriftShare * beta_[j] / clock_.year();
      if (column.block >= kBlocks) continue;
      effects_.coefficients[column.term] = static_cast<float>(beta_[j]);
      if (column.block < kHolidayPull) continue;
      effects_.doubts[column.term - starts[kHolidayPull]] =
          static_cast<float>(square(noise_) / (column.information + column.penalty));
    }
    for (const Occasion& occasion : periods.occasions) {
      const Effect effect = effects_.at(clock_, occasion);
      regression.fitted.push_back(effect.total());
      regression.doubts.push_back(effect.doubt);
    }
    regression.held_out = regression.fitted;
    hold_out(regression.held_out.data() + first_);
    regression.noise = noise_;
    regression.effects = std::move(effects_);
    return regression;
  }

  const Clock& clock_;
  double grain_, days_;
  std::size_t first_ = 0, n_ = 0;
  std::span<const Occasion> occasions_;
  Vector values_, coverage_, recency_, weights_, stiffness_, level_, residuals_, work_;
  Smoother smoother_;
  std::vector<Column> columns_;
  std::vector<std::uint32_t> rows_;
  std::vector<float> entries_;
  Vector beta_;
  std::array<double, kAllBlocks> variances_{};
  std::array<double, kLongestWeek> usual_{};
  double noise_ = 1, swing_ = 0;
  Effects effects_;
};

}  // namespace

Regression regress(const Clock& clock, const Periods& periods, double grain) {
  return Regressor(clock, periods, grain).run(periods);
}

}  // namespace waycast::calendar
