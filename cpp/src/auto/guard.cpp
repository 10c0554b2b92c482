#include "auto/shocks.hpp"
#include "auto/tails.hpp"
#include "core/series.hpp"
#include "waycast/archive.hpp"
#include "waycast/error.hpp"
#include "waycast/random.hpp"

namespace waycast {
namespace {

// A chance that no interval would show.
constexpr double kNegligible = 1e-3;

struct Rule {
  Gauge gauge;
  double limit = HUGE_VAL;
  bool shifts = false;
  /// No doubt takes a forecast below this.
  double floor = -HUGE_VAL;
  bool follows = false;
};

/// A model that has seen no jam takes one for noise. This is the part that it has yet to follow.
///
/// It fades: soonest in the quantiles that stand for the jam's end, and last in the others.
struct Lag {
  static constexpr double kHalfLife = 8;
  /// The model has caught up once it misses by less than this share of a wild departure.
  static constexpr double kCaughtUp = 0.25;
  /// One reading makes a jam no more than this many times as large.
  static constexpr double kMostGrowth = 2;
  /// A departure of this many times the series' size is an error code.
  static constexpr double kAbsurd = 20;

  double size = 0;

  /// `age` counts the steps from the latest reading.
  double quantile(double probability, double age) const {
    return size * std::pow(size > 0 ? probability : 1 - probability, age / kHalfLife);
  }
  double mean(double age) const { return size / (1 + age / kHalfLife); }
  double variance(double age) const {
    return size * size / (1 + 2 * age / kHalfLife) - mean(age) * mean(age);
  }
};

class Guarded final : public ForecasterBase<Guarded> {
 public:
  static constexpr std::string_view kKind = "guarded";

  Guarded(Member inner, Rule rule, Doubt doubt, double level = 0, double gap = 1, Lag lag = {})
      : inner_(std::move(inner)), rule_(rule), doubt_(doubt), level_(level), gap_(gap), lag_(lag) {
    require(rule.limit >= 0 && doubt.chance >= 0 && doubt.chance <= Doubt::kFresh && gap >= 1,
            "a guard needs a limit of at least 0, and a small chance");
  }

  std::size_t covariates() const override { return inner_->covariates(); }
  void check(double y) const override { inner_->check(at_inner_level(y)); }

  void push(double y, const double* x) override {
    if (std::isnan(y)) {
      ++gap_;
      inner_->push(y, x);
      next_ = kMissing;
      return;
    }
    if (y < rule_.floor) rule_.floor = -HUGE_VAL;
    double value = at_inner_level(y);
    const double expected = inner_mean(x);
    const bool measurable = rule_.gauge.least == 0 || expected > rule_.gauge.least;
    const double departure = rule_.gauge.read(value) - rule_.gauge.read(expected);
    const double before = doubt_.last;
    bool lasts = lag_.size * departure > 0 && std::abs(departure) > Lag::kCaughtUp * rule_.limit;
    if (lasts) {
      doubt_ = {0, 0, departure};
    } else if (!(measurable &&
                 departure * departure > rule_.limit * rule_.limit * std::sqrt(gap_))) {
      doubt_ = doubt_.calmed();
    } else if (!(doubt_.last * departure > 0)) {
      doubt_ = Doubt::of_outlier(departure);
      value = kMissing;
    } else if (rule_.shifts) {
      doubt_ = Doubt::of_shift(departure);
      level_ += departure;
      value = kMissing;
    } else {
      doubt_ = {0, 0, departure};
      lasts =
          rule_.follows && std::abs(departure) < Lag::kAbsurd * (std::abs(expected) + rule_.limit);
    }
    gap_ = 1;
    inner_->push(value, x);
    next_ = kMissing;
    if (inner_->covariates() == 0) next_ = inner_mean(nullptr);
    lag_ = lasts ? lag_behind(value, x, departure, before) : Lag{};
  }

  // The mean is that of the likelier case, or one mistyped value would carry it off.
  void predict(std::size_t h, const double* x, double* mean, double* variance) const override {
    if (h == 1 && variance == nullptr) {
      *mean = inner_mean(x);
    } else {
      inner_->predict(h, x, mean, variance);
    }
    if (is_calm()) return;
    const double stretch = rule_.gauge.least > 0 ? std::exp(2 * level_) : 1;
    for (std::size_t step = 0; step < h; ++step) {
      mean[step] = moved(mean[step], level_ + lag_.mean(age(step)));
      if (variance == nullptr) continue;
      const double other = moved(mean[step], doubt_.size) - mean[step];
      variance[step] =
          stretch * variance[step] + doubt_.chance * other * other + lag_.variance(age(step));
    }
  }

  void quantiles(std::size_t h, const double* x, std::span<const double> probabilities,
                 double* out) const override {
    inner_->quantiles(h, x, probabilities, out);
    for (std::size_t row = 0; !is_calm() && row < probabilities.size(); ++row) {
      // The tail on the doubt's side goes over to the other case.
      const double beyond = doubt_.size > 0 ? 1 - probabilities[row] : probabilities[row];
      const double share =
          doubt_.chance > kNegligible ? std::clamp(1.5 - beyond / doubt_.chance, 0.0, 1.0) : 0;
      move_row(out + row * h, h, share, probabilities[row]);
    }
  }

  void simulate(std::size_t h, const double* x, std::size_t paths, std::uint64_t seed,
                double* out) const override {
    inner_->simulate(h, x, paths, seed, out);
    Random random(seed, SIZE_MAX);
    for (std::size_t path = 0; !is_calm() && path < paths; ++path) {
      const double probability = random.uniform();
      move_row(out + path * h, h, probability < doubt_.chance ? 1 : 0, probability);
    }
  }

  double draw(const double* x, Random& random) const override {
    return drawn_by_quantile(*this, x, random);
  }

  void save(Writer& writer) const override {
    writer.forecaster(*inner_);
    writer.numbers(std::array{rule_.gauge.least, rule_.limit, rule_.floor, doubt_.size,
                              doubt_.chance, doubt_.last, level_, gap_, lag_.size});
    writer.count(rule_.shifts ? 1 : 0);
    writer.count(rule_.follows ? 1 : 0);
    writer.count(doubt_.aside ? 1 : 0);
  }

  static std::unique_ptr<Forecaster> restore(Reader& in) {
    Member inner(in.forecaster());
    const auto n = in.numbers(9);
    const Rule rule{{n[0]}, n[1], in.count(1) == 1, n[2], in.count(1) == 1};
    const Doubt doubt{n[3], n[4], n[5], in.count(1) == 1};
    return std::make_unique<Guarded>(std::move(inner), rule, doubt, n[6], n[7], Lag{n[8]});
  }

 private:
  bool is_calm() const { return level_ == 0 && lag_.size == 0 && doubt_.chance <= kNegligible; }
  double age(std::size_t step) const { return gap_ + static_cast<double>(step); }

  double inner_mean(const double* x) const {
    double mean = next_;
    if (std::isnan(mean)) inner_->predict(1, x, &mean, nullptr);
    return mean;
  }

  double at_inner_level(double y) const {
    const Gauge& gauge = rule_.gauge;
    // No ratio leads to zero. Where zero is wild it counts as the gauge's least value, so that a
    // closure is one shift, and members on logarithms can take it.
    if (y == 0 && gauge.least > 0 && inner_->covariates() == 0) {
      const double expected = inner_mean(nullptr);
      if (gauge.read(expected) - gauge.read(0) > rule_.limit) {
        return std::min(gauge.moved(gauge.least, -level_), expected);
      }
    }
    return level_ == 0 ? y : gauge.moved(y, -level_);
  }

  Lag lag_behind(double value, const double* x, double departure, double before) const {
    const double next = inner_mean(x);
    const double most = std::fmin(Lag::kMostGrowth * before / departure, 1);
    return {departure * std::fmax(std::fmin((value - next) / departure, most), 0)};
  }

  double moved(double value, double departure) const {
    return std::max(rule_.gauge.moved(value, departure), rule_.floor);
  }

  void move_row(double* values, std::size_t h, double share_of_doubt, double probability) const {
    for (std::size_t step = 0; step < h; ++step) {
      const double lag = lag_.size == 0 ? 0 : lag_.quantile(probability, age(step));
      values[step] = moved(values[step], level_ + share_of_doubt * doubt_.size + lag);
    }
  }

  Member inner_;
  Rule rule_;
  Doubt doubt_;
  /// How far the series has shifted from the level that `inner_` knows.
  double level_;
  /// The steps since the last observation.
  double gap_;
  Lag lag_;
  /// The next mean of `inner_`, if known. The caller and the next `push` both ask for it.
  double next_ = kMissing;
};

const Restorer kGuardedRestorer(Guarded::kKind, Guarded::restore);

}  // namespace

std::unique_ptr<Forecaster> guarded(const Forecaster& inner, const Shocks& shocks, Series fitted) {
  require(fitted.size() == shocks.steady.size(), "one fitted value an observation is needed");
  Rule rule{shocks.gauge, shocks.limit, shocks.shifts, 0, shocks.follows};
  std::vector<double> misses;
  for (std::size_t t = 0; t < fitted.size(); ++t) {
    if (shocks.steady[t] < 0) rule.floor = -HUGE_VAL;
    const double miss = shocks.gauge.read(shocks.steady[t]) - shocks.gauge.read(fitted[t]);
    if (!std::isnan(miss)) misses.push_back(std::abs(miss));
  }
  // What the model often misses by is not wild, however smooth the series.
  if (!misses.empty()) rule.limit = std::max(rule.limit, 2.5 * quantile_of(misses, 0.95));
  return std::make_unique<Guarded>(Member(inner), rule, shocks.doubt);
}

}  // namespace waycast
