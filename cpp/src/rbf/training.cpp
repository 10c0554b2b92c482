#include "rbf/training.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/gram_kernels.hpp"
#include "rbf/kmeans.hpp"
#include "waycast/parallel.hpp"

namespace waycast::rbf {
namespace {

constexpr std::size_t kBlockRows = 48;
constexpr std::size_t kRowsPerCenter = 8;
constexpr std::size_t kMostCenters = 64;
// Widths are compared on about this many rows a centre, and never on fewer than kFewRows.
constexpr std::size_t kWidthRowsPerCenter = 32;
constexpr std::size_t kFewRows = 1500;
constexpr double kFirstWidth = 2;
constexpr double kNarrowest = 0.125;
constexpr double kWidest = 8;
// What a further trial must gain to count as better.
constexpr double kGain = 0.999;

RbfWeights shape_of(const Patterns& patterns, std::vector<double> centers, double width,
                    Basis basis) {
  const std::vector<double> lowest(patterns.inputs, -HUGE_VAL);
  const std::vector<double> highest(patterns.inputs, HUGE_VAL);
  RbfWeights shape{basis, width, {}, {}, lowest, highest, std::move(centers), {}, 0};
  for (std::size_t j = 0; j < patterns.inputs; ++j) {
    shape.means.push_back(patterns.means[j]);
    shape.factors.push_back(patterns.scales[j] > 0 ? 1 / patterns.scales[j] : 0);
  }
  return shape;
}

// The design matrix is made a block at a time and never held whole.
CrossProducts cross_products(const Patterns& patterns, const RbfWeights& shape, std::size_t first,
                             std::size_t last, std::size_t thinning) {
  const std::size_t inputs = patterns.inputs;
  const UnitTable table(shape.centers, inputs, shape.width, shape.basis);
  const Units units = table.units();
  CrossProducts products(units.count + inputs);
  const std::size_t columns = products.features + 2;
  const std::size_t width = padded<double>(columns);
  const std::size_t block_rows = std::max(kBlockRows, 2 * width);
  const std::size_t pitch = thinning * (inputs + 1);
  AlignedVector<double> design(block_rows * width);
  AlignedVector<double> block(width * width);
  for (; first < last; first += block_rows * thinning) {
    check_interrupt();
    const std::size_t rows = std::min(block_rows, (last - first + thinning - 1) / thinning);
    const double* from = patterns.view().row(first);
    WAYCAST_KERNEL(unit_outputs)(units, from, rows, pitch, design.data(), width);
    for (std::size_t row = 0; row < rows; ++row) {
      double* rest = std::copy_n(from + row * pitch, inputs, &design[row * width + units.count]);
      rest[0] = 1;
      rest[1] = from[row * pitch + inputs];
    }
    WAYCAST_KERNEL(gram_doubles)(design.data(), rows, columns, width, block.data());
    for (std::size_t i = 0; i < columns; ++i) {
      for (std::size_t j = 0; j < columns; ++j) {
        products.sums[i * columns + j] += block[i * width + j];
      }
    }
  }
  return products;
}

// Doubles or halves the width for as long as that helps.
Candidate with_best_width(const Patterns& patterns, const std::vector<double>& centers,
                          const RbfOptions& options) {
  if (options.width) return {patterns, centers, *options.width, options};
  const std::size_t enough = kWidthRowsPerCenter * centers.size() / patterns.inputs;
  const std::size_t thinning = std::max<std::size_t>(patterns.rows / std::max(enough, kFewRows), 1);
  Candidate best(patterns, centers, kFirstWidth, options, thinning);
  for (const double factor : {2.0, 0.5}) {
    for (double width = kFirstWidth * factor; width >= kNarrowest && width <= kWidest;
         width *= factor) {
      Candidate trial(patterns, centers, width, options, thinning);
      if (!(trial.error() < kGain * best.error())) break;
      best = std::move(trial);
    }
    if (best.width() != kFirstWidth) break;
  }
  return thinning == 1 ? best : Candidate(patterns, centers, best.width(), options);
}

}  // namespace

Patterns::Patterns(std::vector<double> raw, const std::vector<double>& rounding)
    : inputs(rounding.size() - 1),
      rows(raw.size() / rounding.size()),
      values(std::move(raw)),
      means(inputs + 1),
      scales(inputs + 1) {
  const auto each_cell = [&](const auto& visit) {
    for (double* row = values.data(); row != values.data() + values.size(); row += inputs + 1) {
      for (std::size_t j = 0; j <= inputs; ++j) visit(row[j], j);
    }
  };
  const double per_row = 1 / static_cast<double>(rows);
  each_cell([&](double value, std::size_t j) { means[j] += value * per_row; });
  // Squares are taken in units of the rounding, so that those of tiny values do not vanish.
  std::vector<double> factors(inputs + 1);
  for (std::size_t j = 0; j <= inputs; ++j) factors[j] = 1 / std::max(rounding[j], 1e-300);
  each_cell([&](double& value, std::size_t j) {
    value = (value - means[j]) * factors[j];
    scales[j] += value * value;
  });
  for (std::size_t j = 0; j <= inputs; ++j) {
    const double spread = std::sqrt(scales[j] * per_row);
    scales[j] = spread > 1 ? spread / factors[j] : 0;
    factors[j] = spread > 1 ? 1 / spread : 0;
  }
  each_cell([&](double& value, std::size_t j) { value *= factors[j]; });
}

Candidate::Candidate(const Patterns& patterns, std::vector<double> centers, double width,
                     const RbfOptions& options, std::size_t thinning)
    : Candidate(patterns, shape_of(patterns, std::move(centers), width, options.basis),
                options.penalty, thinning) {}

Candidate::Candidate(const Patterns& patterns, RbfWeights shape, std::optional<double> penalty,
                     std::size_t thinning)
    : shape_(std::move(shape)),
      target_mean_(patterns.means.back()),
      target_scale_(patterns.scales.back()),
      penalty_(penalty),
      all_(cross_products(patterns, shape_, 0, Patterns::earlier(patterns.rows), thinning)),
      earlier_(all_) {
  const auto later =
      cross_products(patterns, shape_, Patterns::earlier(patterns.rows), patterns.rows, thinning);
  all_ += later;
  const double chosen = penalty_for(earlier_);
  error_ = earlier_.cross_validation(chosen);
  if (later.rows() > 0) {
    // The held-out rows are few, so the estimate from the others steadies theirs.
    error_ = (error_ + later.squared_error(earlier_.solve(chosen)) / later.rows()) / 2;
  }
  error_ = target_scale_ > 0 ? error_ * target_scale_ * target_scale_ : 0;
}

double Candidate::penalty_for(const Ridge& ridge) const {
  return std::max(penalty_ ? *penalty_ : ridge.best_penalty(), ridge.least_penalty());
}

Candidate::Solved Candidate::solve(bool all_rows, double stiffening) const {
  const Ridge ridge = all_rows ? Ridge(all_) : earlier_;
  const double penalty = penalty_for(ridge) * stiffening;
  RbfWeights trained = shape_;
  trained.weights = ridge.solve(penalty);
  for (double& weight : trained.weights) weight *= target_scale_;
  trained.intercept = target_mean_ + trained.weights.back();
  trained.weights.pop_back();
  return {RbfNetwork(std::move(trained)), penalty, ridge.freedom(penalty),
          ridge.cross_validation(penalty)};
}

Candidate best_candidate(const Patterns& patterns, const RbfOptions& options) {
  const auto centers = [&](std::size_t count) {
    return kmeans(patterns.view(), patterns.inputs, count, options.seed);
  };
  if (options.centers) return with_best_width(patterns, centers(*options.centers), options);
  const std::size_t most = std::clamp<std::size_t>(patterns.rows / kRowsPerCenter, 1, kMostCenters);
  const std::size_t first = std::min<std::size_t>(most, 16);
  Candidate best = with_best_width(patterns, centers(first), options);
  const auto improved_by = [&](std::size_t count, double gain) {
    Candidate trial(patterns, centers(count), best.width(), options);
    const bool better = trial.error() < gain * best.error();
    if (better) best = std::move(trial);
    return better;
  };
  bool grew = false;
  for (std::size_t count = 2 * first; count <= most; count *= 2) grew |= improved_by(count, kGain);
  for (std::size_t count = first / 2; !grew && count >= 2; count /= 2)
    improved_by(count, 1 / kGain);
  return best;
}

}  // namespace waycast::rbf
