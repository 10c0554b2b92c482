#include "rbf/band_table.hpp"

#include <algorithm>
#include <cmath>

#include "rbf/band_forecaster.hpp"
#include "waycast/error.hpp"
#include "waycast/parallel.hpp"

namespace waycast::rbf {
namespace {

constexpr std::size_t kFewestPatterns = 3;
constexpr double kRounding = 1e-13;

}  // namespace

BandTable::BandTable(Series y, Series filled, MatrixView x, CausalTransform transform,
                     std::size_t first)
    : x_(x), levels_(transform.levels()), smooths_(y.size() * (levels_ + 1)) {
  times_.reserve(y.size());
  for (std::size_t t = 0; t < y.size(); ++t) {
    if (t % 4096 == 0) check_interrupt();
    transform.push(filled[t]);
    const double* latest = transform.smooths(1);
    for (std::size_t j = 0; j <= levels_; ++j) smooths_[t * (levels_ + 1) + j] = latest[j];
    magnitude_ = std::max(magnitude_, std::abs(filled[t]));
    if (t >= first && !std::isnan(y[t])) times_.push_back(t);
  }
  require(times_.size() >= kFewestPatterns,
          "the series is too short: it needs at least 3 observations after its longest lag; use "
          "shorter lags or a simpler model");
}

Patterns BandTable::patterns(const RbfPlan& plan, double alpha, std::size_t thinning) const {
  const std::size_t width = plan.inputs.size() + x_.columns + 1;
  std::vector<double> values((times_.size() + thinning - 1) / thinning * width);
  std::vector<double> rounding(width, kRounding * magnitude_);
  double* covariate_rounding = &rounding[plan.inputs.size()];
  std::fill_n(covariate_rounding, x_.columns, 0.0);
  double* cell = values.data();
  double level = smooths(0)[0];
  for (std::size_t row = 0, seen = 0; row < times_.size(); row += thinning) {
    if (row % 4096 == 0) check_interrupt();
    const std::size_t t = times_[row];
    for (; alpha > 0 && seen < t; ++seen) level += alpha * (smooths(seen)[0] - level);
    for (const auto [band, lag] : plan.inputs) {
      *cell++ = band_value(smooths(t - lag), band, levels_, level);
    }
    for (std::size_t j = 0; j < x_.columns; ++j) {
      *cell++ = x_.row(t)[j];
      covariate_rounding[j] = std::max(covariate_rounding[j], kRounding * std::abs(x_.row(t)[j]));
    }
    *cell++ = band_value(smooths(t), plan.target, levels_, level);
  }
  return {std::move(values), rounding};
}

double BandTable::detail_mean(std::size_t band) const {
  double total = 0;
  for (const std::size_t t : times_) total += band_value(smooths(t), band, levels_, 0);
  return total / static_cast<double>(times_.size());
}

}  // namespace waycast::rbf
