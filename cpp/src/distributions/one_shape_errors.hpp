#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "waycast/archive.hpp"

namespace waycast {

/// Interpolates values known at the scores ..., -0.5, 0, 0.5, ..., and goes straight on past them.
inline double at_score(const double* values, std::size_t knots, double score) {
  const auto last = static_cast<double>(knots - 1);
  const double place = 2 * score + last / 2;
  const auto knot = static_cast<std::size_t>(place > 0 ? std::min(place, last - 1) : 0);
  return values[knot] + (place - static_cast<double>(knot)) * (values[knot + 1] - values[knot]);
}

/// The errors in saved states of the kind "rbf-bands", which no fit makes any more.
struct OneShapeErrors {
  explicit OneShapeErrors(Reader& reader)
      : variances(reader.numbers()), power(reader.number()), shape(reader.numbers(13)) {
    Reader::expect(!variances.empty());
  }

  void save(Writer& writer) const {
    writer.numbers(variances);
    writer.number(power);
    writer.numbers(shape);
  }

  double variance(std::size_t step) const {
    if (step < variances.size()) return variances[step];
    const double past = (static_cast<double>(step) + 1) / static_cast<double>(variances.size());
    return variances.back() * std::pow(past, power);
  }

  double error(std::size_t step, double score) const {
    const double first = std::sqrt(variances[0]);
    const double added = std::sqrt(variance(step)) - first;
    return first * at_score(shape.data(), shape.size(), score) + added * score;
  }

  double correlation(std::size_t step) const {
    const double total = variance(step);
    return total > variances[0] ? std::sqrt(1 - variances[0] / total) : 0;
  }

  std::vector<double> variances;
  double power;               // past the last variance, it grows as this power of the step
  std::vector<double> shape;  // one-step errors of unit variance
};

}  // namespace waycast
