#include "pooled/effects.hpp"

#include <algorithm>
#include <cstdint>

namespace waycast::pooled {

Effects::Effects(std::span<const std::size_t> places) : gram_(places.size() * places.size()) {
  for (const std::size_t place : places) covariates_.push_back({.place = place});
}

Effects::Effects(Reader& reader) {
  for (const std::size_t place : reader.counts(SIZE_MAX)) covariates_.push_back({.place = place});
  for (Covariate& c : covariates_) {
    for (double* value : {&c.first, &c.latest, &c.mean, &c.cross, &c.slope, &c.shrunk}) {
      *value = reader.number();
    }
  }
  gram_ = reader.numbers(size() * size());
  count_ = reader.number();
  squares_ = reader.number();
}

void Effects::save(Writer& writer) const {
  writer.count(size());
  for (const Covariate& c : covariates_) writer.count(c.place);
  for (const Covariate& c : covariates_) {
    for (const double value : {c.first, c.latest, c.mean, c.cross, c.slope, c.shrunk}) {
      writer.number(value);
    }
  }
  writer.numbers(gram_);
  writer.number(count_);
  writer.number(squares_);
}

double Effects::of(const double* x) const {
  double effect = 0;
  for (const Covariate& c : covariates_) effect += c.shrunk * (*x++ - c.first);
  return effect;
}

void Effects::learn(const double* x, double surprise, double rate) {
  const std::size_t n = size();
  if (n == 0) return;
  if (count_++ == 0) {
    for (Covariate& c : covariates_) c.first = c.latest = c.mean = *x++;
    return;
  }
  const auto moved = [&](std::size_t j) { return x[j] - covariates_[j].latest; };
  double change = surprise;
  for (std::size_t j = 0; j < n; ++j) change += covariates_[j].shrunk * moved(j);
  squares_ += change * change;
  // One Gauss-Seidel sweep a reading keeps up with the least-squares slopes.
  double explained = 0;
  for (std::size_t j = 0; j < n; ++j) {
    Covariate& c = covariates_[j];
    double* row = &gram_[j * n];
    c.cross += change * moved(j);
    double left = c.cross;
    for (std::size_t k = 0; k < n; ++k) {
      row[k] += moved(j) * moved(k);
      left -= row[k] * covariates_[k].slope;
    }
    if (row[j] > 0) c.slope += left / row[j];
    explained += c.slope * c.cross;
  }
  // A slope counts as far as it stands out from the noise.
  const double spare = count_ - 1 - static_cast<double>(n);
  const double noise = std::max(squares_ - explained, squares_ / count_) / spare;
  for (std::size_t j = 0; j < n; ++j) {
    Covariate& c = covariates_[j];
    const double signal = c.slope * c.slope * gram_[j * n + j];
    c.shrunk = spare > 0 && signal > 0 ? c.slope * signal / (signal + 4 * noise) : 0;
    c.mean += rate * (x[j] - c.mean);
    c.latest = x[j];
  }
}

void Effects::describe(const double* x, std::span<const double> scales, double per_scale,
                       float* inputs) const {
  if (scales.empty()) return;
  const auto bounded = [](double value) {
    return static_cast<float>(std::clamp(value, -1e6, 1e6));
  };
  double moved = 0;
  double unusual = 0;
  for (const Covariate& c : covariates_) {
    const double value = *x++;
    moved += c.shrunk * (value - c.latest);
    unusual += c.shrunk * (value - c.mean);
    if (c.place >= scales.size()) continue;
    inputs[2 + 2 * c.place] = bounded((value - c.latest) / scales[c.place]);
    inputs[3 + 2 * c.place] = bounded((value - c.mean) / scales[c.place]);
  }
  inputs[0] = bounded(moved * per_scale);
  inputs[1] = bounded(unusual * per_scale);
}

}  // namespace waycast::pooled
