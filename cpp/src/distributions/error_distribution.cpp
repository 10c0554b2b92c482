#include "distributions/error_distribution.hpp"

#include <algorithm>
#include <cmath>

#include "distributions/normal.hpp"
#include "waycast/parallel.hpp"
#include "waycast/random.hpp"

namespace waycast {
namespace {

constexpr std::size_t kKnots = 11;
constexpr double kKnotGap = 0.5;
constexpr double kFirstScore = -2.5;
// With this many errors, their own shape and the normal one count equally.
constexpr double kNormalWeight = 150;
constexpr std::size_t kFewestErrors = 5;
// Far errors from neighbouring origins overlap, so a long series measures them from fewer.
constexpr std::size_t kNearSteps = 6;
constexpr std::size_t kFarShare = 6;
constexpr std::size_t kFarOrigins = 250;
// A short series has its spreads worked out this far, since they grow faster than a random walk's.
constexpr std::size_t kTabulatedSteps = 24;

// A spread from `count` independent errors is itself uncertain. This is the ratio of Student's
// 97.5% point to the normal one, by the first terms of its Cornish-Fisher series.
double student_widening(double count) {
  const double freedom = std::max(count, 2.0);
  return 1 + (1.21 + 1.44 / freedom) / freedom;
}

// Each parameter fitted to n values takes 1 / n of the variance out of the errors on them, and
// adds as much to new ones (Akaike's final prediction error). A drift counts once for each step.
double estimation_widening(std::size_t parameters, double length) {
  const double share = std::min(static_cast<double>(parameters) / length, 0.5);
  return std::sqrt((1 + share) / (1 - share));
}

}  // namespace

void Hindcasts::add(Forecaster& fresh, Series y, MatrixView x, std::size_t begin, std::size_t end,
                    std::size_t most_origins, const std::function<double(std::size_t)>& unit) {
  const std::size_t every = (end - begin) / most_origins + 1;
  const std::size_t far_every = std::min(y.size() / kFarOrigins + 1, kFarShare);
  std::vector<double> mean(steps);
  std::size_t origins = 0;
  std::size_t wait = 0;
  Random random(0);
  for (std::size_t t = 0; t < end; fresh.push(y[t], x.row(t)), ++t) {
    if (t % 256 == 0) check_interrupt();
    // Only just after an observation, since the distribution is read further on after a gap.
    if (t < begin || t == 0 || std::isnan(y[t - 1])) continue;
    if (wait > 0 && --wait > 0) continue;
    const std::size_t reach = origins % far_every == 0 ? steps : std::min(steps, kNearSteps);
    const std::size_t known = std::min(reach, y.size() - t);
    fresh.predict(known, x.row(t), mean.data(), nullptr);
    if (std::isnan(mean[0])) continue;
    for (std::size_t step = 0; step < known; ++step) {
      const double error = (y[t + step] - mean[step]) / unit(t + step);
      errors.push_back(std::isfinite(error) ? error : kMissing);
    }
    errors.resize(errors.size() + steps - known, kMissing);
    ++origins;
    // Spacings that vary cannot fall in step with a season.
    wait = every > 1 ? every - 1 + random.below(3) : 1;
  }
}

std::size_t Hindcasts::one_step_errors() const {
  std::size_t count = 0;
  for (std::size_t at = 0; at < errors.size(); at += steps) count += !std::isnan(errors[at]);
  return count;
}

ErrorDistribution::ErrorDistribution(const Hindcasts& past, const Allowances& allowances) {
  const std::vector<double>& errors = past.errors;
  const auto length =
      static_cast<double>(std::max<std::size_t>({allowances.length, past.one_step_errors(), 1}));
  // Origins that were thinned out stand for more of the series than their number.
  const double span = std::max(static_cast<double>(past.one_step_errors()), length / 5);
  std::vector<double> column;
  double spread = allowances.least_spread;
  // How many neighbouring origins have much the same error.
  double overlap = 1;
  for (std::size_t step = 0; step < past.steps; ++step) {
    column.clear();
    double squares = 0;
    double products = 0;
    double paired = 0;
    double paired_before = 0;
    for (std::size_t at = step; at < errors.size(); at += past.steps) {
      if (std::isnan(errors[at])) continue;
      column.push_back(errors[at]);
      squares += errors[at] * errors[at];
      if (step == 0 || std::isnan(errors[at - 1])) continue;
      products += errors[at] * errors[at - 1];
      paired += errors[at] * errors[at];
      paired_before += errors[at - 1] * errors[at - 1];
    }
    if (step > 0 && column.size() < kFewestErrors) break;
    const double count = std::max(1.0, static_cast<double>(column.size()));
    const double size = std::sqrt(squares / count);
    const double norm = std::sqrt(paired) * std::sqrt(paired_before);
    const double correlation = norm > 0 ? std::clamp(products / norm, -1.0, 1.0) : 0;
    overlap = 1 + std::max(correlation, 0.0) * overlap;
    const std::size_t parameters = allowances.parameters + (allowances.drifts ? step + 1 : 0);
    const double widening =
        student_widening(std::min(count, span / overlap)) * estimation_widening(parameters, length);
    spread = std::max(spread, size * widening);
    spreads_.push_back(spread);
    correlations_.push_back(correlation);
    add_shape(column, size, step);
  }
  extend(allowances, length);
}

void ErrorDistribution::extend(const Allowances& allowances, double length) {
  const std::size_t last = spreads_.size() - 1;
  const std::size_t middle = last / 2;
  const double rise = spreads_[last] * spreads_[last] - spreads_[middle] * spreads_[middle];
  growth_ = std::max(last > 0 ? rise / static_cast<double>(last - middle) : 0,
                     allowances.least_growth * spreads_[0] * spreads_[0]);
  if (!allowances.drifts) return;
  ErrorDistribution longer = *this;
  std::vector<double> none;
  for (std::size_t step = last + 1; step < kTabulatedSteps; ++step) {
    const double drift =
        (length + static_cast<double>(step + 1)) / (length + static_cast<double>(last + 1));
    longer.spreads_.push_back(spread(step) * std::sqrt(drift));
    longer.correlations_.push_back(correlation(step));
    longer.add_shape(none, 0, step);
  }
  *this = std::move(longer);
}

void ErrorDistribution::add_shape(std::vector<double>& errors, double size, std::size_t step) {
  // Errors from neighbouring origins overlap, the more so the further ahead.
  const double worth =
      static_cast<double>(errors.size()) / std::sqrt(static_cast<double>(step + 1));
  const double trust = size > 0 ? worth / (worth + kNormalWeight) : 0;
  auto sorted_to = errors.begin();
  for (std::size_t knot = 0; knot < kKnots; ++knot) {
    const double score = kFirstScore + kKnotGap * static_cast<double>(knot);
    double measured = 0;
    if (trust > 0) {
      const double share = normal_probability(score);
      const auto chosen =
          errors.begin() + static_cast<std::ptrdiff_t>(share * static_cast<double>(errors.size()));
      std::nth_element(sorted_to, chosen, errors.end());
      sorted_to = chosen;
      measured = *chosen / size;
    }
    shapes_.push_back(trust * measured + (1 - trust) * score);
  }
}

ErrorDistribution::ErrorDistribution(Reader& reader)
    : spreads_(reader.numbers()),
      correlations_(reader.numbers(spreads_.size())),
      shapes_(reader.numbers(spreads_.size() * kKnots)),
      growth_(reader.number()) {
  Reader::expect(!spreads_.empty());
}

void ErrorDistribution::save(Writer& writer) const {
  if (one_shape_) return one_shape_->save(writer);
  writer.numbers(spreads_);
  writer.numbers(correlations_);
  writer.numbers(shapes_);
  writer.number(growth_);
}

double ErrorDistribution::spread(std::size_t step) const {
  if (one_shape_) return std::sqrt(one_shape_->variance(step));
  if (step < spreads_.size()) return spreads_[step];
  const auto beyond = static_cast<double>(step + 1 - spreads_.size());
  return std::sqrt(spreads_.back() * spreads_.back() + growth_ * beyond);
}

double ErrorDistribution::error(std::size_t step, double score) const {
  if (one_shape_) return one_shape_->error(step, score);
  const double* shape = shapes_.data() + std::min(step, spreads_.size() - 1) * kKnots;
  return spread(step) * at_score(shape, kKnots, score);
}

double ErrorDistribution::correlation(std::size_t step) const {
  if (one_shape_) return one_shape_->correlation(step);
  if (step < correlations_.size()) return correlations_[step];
  // The variance added beyond the measured steps is a random walk's, which carries over in full.
  const double variance = spread(step) * spread(step);
  if (!(variance > 0)) return 0;
  const double passing = spreads_.back() * spreads_.back() * (1 - correlations_.back());
  return std::max(-1.0, 1 - passing / variance);
}

}  // namespace waycast
