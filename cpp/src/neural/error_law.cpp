#include "neural/error_law.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "waycast/archive.hpp"

namespace waycast {
namespace {

constexpr std::size_t kKnots = 11;
constexpr double kKnotGap = 0.5;
constexpr double kFirstScore = -2.5;
// With this many errors, their own shape and the normal one count equally.
constexpr double kNormalWeight = 150;
constexpr std::size_t kFewestErrors = 5;

}  // namespace

ErrorLaw::ErrorLaw(const std::vector<double>& errors, std::size_t steps,
                   const Allowances& allowances) {
  std::vector<double> column;
  double spread = allowances.least_spread;
  for (std::size_t step = 0; step < steps; ++step) {
    column.clear();
    double squares = 0;
    double products = 0;
    double paired = 0;
    double paired_before = 0;
    for (std::size_t at = step; at < errors.size(); at += steps) {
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
    // The first factor is about what Student's t adds to a 95% interval.
    const double widening =
        (1 + 1.5 / count) * std::sqrt(1 + allowances.by_step * static_cast<double>(step + 1));
    spread = std::max(spread, size * widening);
    spreads_.push_back(spread);
    const double norm = std::sqrt(paired) * std::sqrt(paired_before);
    correlations_.push_back(norm > 0 ? std::clamp(products / norm, -1.0, 1.0) : 0);
    add_shape(column, size, step);
  }
  const std::size_t last = spreads_.size() - 1;
  const std::size_t middle = last / 2;
  const double rise = spread * spread - spreads_[middle] * spreads_[middle];
  growth_ = std::max(last > 0 ? rise / static_cast<double>(last - middle) : 0,
                     allowances.least_growth * spreads_[0] * spreads_[0]);
}

void ErrorLaw::add_shape(std::vector<double>& errors, double size, std::size_t step) {
  // Errors from neighbouring origins overlap, the more so the further ahead.
  const double worth =
      static_cast<double>(errors.size()) / std::sqrt(static_cast<double>(step + 1));
  const double trust = size > 0 ? worth / (worth + kNormalWeight) : 0;
  auto sorted_to = errors.begin();
  for (std::size_t knot = 0; knot < kKnots; ++knot) {
    const double score = kFirstScore + kKnotGap * static_cast<double>(knot);
    double measured = 0;
    if (trust > 0) {
      const double share = std::erfc(-score / std::numbers::sqrt2) / 2;
      const auto chosen =
          errors.begin() + static_cast<std::ptrdiff_t>(share * static_cast<double>(errors.size()));
      std::nth_element(sorted_to, chosen, errors.end());
      sorted_to = chosen;
      measured = *chosen / size;
    }
    shapes_.push_back(trust * measured + (1 - trust) * score);
  }
}

ErrorLaw::ErrorLaw(Reader& reader)
    : spreads_(reader.numbers()),
      correlations_(reader.numbers(spreads_.size())),
      shapes_(reader.numbers(spreads_.size() * kKnots)),
      growth_(reader.number()) {
  Reader::expect(!spreads_.empty());
}

void ErrorLaw::save(Writer& writer) const {
  writer.numbers(spreads_);
  writer.numbers(correlations_);
  writer.numbers(shapes_);
  writer.number(growth_);
}

double ErrorLaw::spread(std::size_t step) const {
  if (step < spreads_.size()) return spreads_[step];
  const auto beyond = static_cast<double>(step + 1 - spreads_.size());
  return std::sqrt(spreads_.back() * spreads_.back() + growth_ * beyond);
}

double ErrorLaw::error(std::size_t step, double score) const {
  const double* shape = shapes_.data() + std::min(step, spreads_.size() - 1) * kKnots;
  const double place = (score - kFirstScore) / kKnotGap;
  const std::size_t knot = place > 0 ? static_cast<std::size_t>(std::min(place, kKnots - 2.0)) : 0;
  return spread(step) *
         (shape[knot] + (place - static_cast<double>(knot)) * (shape[knot + 1] - shape[knot]));
}

double ErrorLaw::correlation(std::size_t step) const {
  if (step < correlations_.size()) return correlations_[step];
  // The variance added beyond the measured steps is a random walk's, which carries over in full.
  const double variance = spread(step) * spread(step);
  if (!(variance > 0)) return 0;
  const double passing = spreads_.back() * spreads_.back() * (1 - correlations_.back());
  return std::max(-1.0, 1 - passing / variance);
}

}  // namespace waycast
