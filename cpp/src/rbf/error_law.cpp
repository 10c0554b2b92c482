#include "rbf/error_law.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "waycast/archive.hpp"
#include "waycast/parallel.hpp"
#include "waycast/random.hpp"

namespace waycast::rbf {
namespace {

constexpr std::size_t kMostOrigins = 1024;
constexpr std::size_t kLongSeries = 512;
constexpr std::size_t kFarthestStep = 64;
constexpr double kHeldOutWeight = 3;

// The shape is known at z = -3, -2.5, ..., 3, and straight between and beyond them.
constexpr std::size_t kKnots = 13;
constexpr double kKnotSpacing = 0.5;
constexpr double kMiddleKnot = 6;
// A knot's normal value counts for as much as this many errors seen beyond it.
constexpr double kNormalEvidence = 5;

double knot_z(std::size_t knot) { return (static_cast<double>(knot) - kMiddleKnot) * kKnotSpacing; }
double normal_probability(double z) { return std::erfc(-z / std::sqrt(2.0)) / 2; }

double along(const std::vector<double>& shape, double z) {
  const double place = z / kKnotSpacing + kMiddleKnot;
  const auto knot = static_cast<std::size_t>(place > 0 ? std::min(place, kKnots - 2.0) : 0);
  return shape[knot] + (place - static_cast<double>(knot)) * (shape[knot + 1] - shape[knot]);
}

}  // namespace

ErrorLaw::ErrorLaw() : variances_{0}, shape_(kKnots) {}

ErrorLaw::ErrorLaw(Reader& reader)
    : variances_(reader.numbers()), growth_(reader.number()), shape_(reader.numbers(kKnots)) {
  Reader::expect(!variances_.empty());
}

void ErrorLaw::save(Writer& writer) const {
  writer.numbers(variances_);
  writer.number(growth_);
  writer.numbers(shape_);
}

ErrorLaw ErrorLaw::measure(Forecaster& fresh, Series y, MatrixView x, Trial trial) {
  const std::size_t farthest = std::clamp<std::size_t>(y.size() / 4, 1, kFarthestStep);
  const std::size_t spacing = (y.size() + kMostOrigins - 1) / kMostOrigins;
  std::vector<double> squares(farthest);
  std::vector<double> weights(farthest);
  std::vector<double> forecasts(farthest);
  std::vector<double> first_errors;
  std::size_t origins = 0;
  std::size_t waited = 0;
  Random random(0);
  for (std::size_t t = 1; t < y.size(); ++t) {
    if (t % 256 == 0) check_interrupt();
    fresh.push(y[t - 1], x.row(t - 1));
    if (std::isnan(y[t - 1]) || (++waited < spacing && !first_errors.empty())) continue;
    // Spacings that vary cannot fall in step with a season.
    waited = spacing > 1 && random.below(2) == 0 ? 1 : 0;
    // Errors far ahead from neighbouring origins are much alike, so fewer origins look that far.
    const auto rarity = static_cast<std::size_t>(std::countr_zero(origins++ | kFarthestStep));
    const std::size_t reach = (y.size() < kLongSeries ? 16U : 2U) << rarity;
    const std::size_t steps = std::min({reach, farthest, y.size() - t});
    fresh.predict(steps, x.row(t), forecasts.data(), nullptr);
    for (std::size_t step = 0; step < steps; ++step) {
      const bool unseen = t + step >= trial.held_out;
      const double error =
          (y[t + step] - forecasts[step]) * (unseen ? 1 : std::sqrt(trial.optimism));
      if (!std::isfinite(error * error)) continue;
      squares[step] += (unseen ? kHeldOutWeight : 1) * error * error;
      weights[step] += unseen ? kHeldOutWeight : 1;
      if (step == 0) first_errors.push_back(error);
    }
  }
  // A variance from few errors is itself uncertain, which widens intervals as Student's law does.
  const auto count = static_cast<double>(std::max<std::size_t>(first_errors.size(), 1));
  for (std::size_t step = 0; step < farthest; ++step) {
    const double drift = trial.drifts ? 2 * static_cast<double>(step) : 0;
    squares[step] *= 1 + (2 + drift) / (count * static_cast<double>(spacing));
  }
  ErrorLaw law;
  law.set_variances(squares, weights);
  law.set_shape(std::move(first_errors));
  return law;
}

// The nearest mean squares that never fall, by pooling adjacent violators.
void ErrorLaw::set_variances(std::span<const double> squares, std::span<const double> weights) {
  struct Pool {
    double squares;
    double weight;
    std::size_t end;
  };
  std::vector<Pool> pools;
  for (std::size_t step = 0; step < squares.size(); ++step) {
    if (weights[step] == 0) continue;
    Pool pool{squares[step], weights[step], step + 1};
    for (; !pools.empty(); pools.pop_back()) {
      const Pool& before = pools.back();
      if (before.squares / before.weight <= pool.squares / pool.weight) break;
      pool = {pool.squares + before.squares, pool.weight + before.weight, pool.end};
    }
    pools.push_back(pool);
  }
  if (pools.empty()) return;
  variances_.clear();
  for (const Pool& pool : pools) variances_.resize(pool.end, pool.squares / pool.weight);
  const std::size_t count = variances_.size();
  const std::size_t near = std::max<std::size_t>(count / 4, 1);
  growth_ = 1;
  if (count > 2 && variances_[near - 1] > 0) {
    const double span = static_cast<double>(count) / static_cast<double>(near);
    growth_ = std::min(std::log(variances_.back() / variances_[near - 1]) / std::log(span), 2.0);
  }
}

void ErrorLaw::set_shape(std::vector<double> errors) {
  const auto count = static_cast<double>(errors.size());
  const double mean = std::reduce(errors.begin(), errors.end()) / count;
  for (double& error : errors) error -= mean;
  const double spread =
      std::sqrt(std::inner_product(errors.begin(), errors.end(), errors.begin(), 0.0) / count);
  std::ranges::sort(errors);
  // One share for all knots keeps them rising, and the mean and the variance about right.
  const double beyond = count * normal_probability(-2);
  const double trust = spread > 0 ? beyond / (beyond + kNormalEvidence) : 0;
  for (std::size_t knot = 0; knot < kKnots; ++knot) {
    shape_[knot] = (1 - trust) * knot_z(knot);
    if (trust == 0) continue;
    const auto rank = static_cast<std::size_t>(normal_probability(knot_z(knot)) * count);
    shape_[knot] += trust * errors[rank] / spread;
  }
}

double ErrorLaw::variance(std::size_t step) const {
  if (step < variances_.size()) return variances_[step];
  const double past = (static_cast<double>(step) + 1) / static_cast<double>(variances_.size());
  return variances_.back() * std::pow(past, growth_);
}

double ErrorLaw::error(std::size_t step, double z) const {
  const double spread = std::sqrt(variance(step));
  // What later steps add to the first one's spread is a sum of many errors, and so nearer normal.
  const double first = std::sqrt(variances_[0]);
  return first * along(shape_, z) + (spread - first) * z;
}

double ErrorLaw::persistence(std::size_t step) const {
  const double total = variance(step);
  return total > variances_[0] ? std::sqrt(1 - variances_[0] / total) : 0;
}

}  // namespace waycast::rbf
