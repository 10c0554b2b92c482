#include "counts/count_data.hpp"

#include <algorithm>
#include <cmath>

#include "counts/count_filter.hpp"
#include "waycast/error.hpp"

namespace waycast {
namespace {

constexpr std::size_t kSmallCounts = 256;

}  // namespace

CountData::CountData(const CountSample& sample) : sample_(sample), length_(sample.y.size()) {
  const MatrixView x = sample.x;
  require(x.rows == length_ && std::all_of(x.data, x.data + x.rows * x.columns,
                                           [](double value) { return std::isfinite(value); }),
          "each observation needs a row of finite covariates");
  while (length_ > 0 && std::isnan(sample.y[length_ - 1])) --length_;
  for (auto* column : {&y_, &log_y_, &weight_}) column->resize(padded<double>(length_));

  std::array<double, kSmallCounts> times{};
  std::array<double, kSmallCounts> logs{};
  for (std::size_t t = 0; t < length_; ++t) {
    const double count = sample.y[t];
    if (std::isnan(count)) {
      gaps_.push_back(t);
      continue;
    }
    require_count(count);
    if (t < sample.warm_up) continue;
    y_[t] = count;
    weight_[t] = 1;
    if (count >= kSmallCounts) {
      log_y_[t] = std::log(count);
      tally_.push_back({count, 1});
    } else if (const auto small = static_cast<std::size_t>(count); small > 0) {
      if (times[small]++ == 0) logs[small] = std::log(count);
      log_y_[t] = logs[small];
    }
    ++observations_;
    mean_ += count;
    largest_ = std::max(largest_, count);
  }
  require(observations_ > 0, "the series is too short: it needs at least 1 count after warm-up");
  mean_ /= static_cast<double>(observations_);
  for (std::size_t small = 1; small < kSmallCounts; ++small) {
    if (times[small] > 0) tally_.push_back({static_cast<double>(small), times[small]});
  }
  saturated_poisson_ = saturated_loglik(0);
}

double CountData::saturated_loglik(double overdispersion) const {
  double total = 0;
  for (const auto& [count, times] : tally_) {
    total += times * saturated_log_mass(count, overdispersion);
  }
  return total;
}

double CountData::loglik(const double* means, double overdispersion) const {
  const double best = overdispersion > 0 ? saturated_loglik(overdispersion) : saturated_poisson_;
  return best - WAYCAST_KERNEL(count_deviance)(columns(), means, overdispersion);
}

double CountData::overdispersion(const double* means, std::size_t parameters) const {
  if (observations_ <= parameters) return 0;
  const auto freedom = static_cast<double>(observations_ - parameters);
  // Newton's method on the statistic's reciprocal, which is concave: it never overshoots.
  double excess = 0;
  for (int iteration = 0; iteration < 100; ++iteration) {
    double fall = 0;
    const double statistic = WAYCAST_KERNEL(pearson_statistic)(columns(), means, excess, &fall);
    const double step = (statistic / freedom - 1) * (statistic / fall);
    if (!(statistic > freedom * (1 + 1e-9) && std::isfinite(step))) break;
    excess += step;
    if (step < 1e-5 * excess) break;
  }
  return excess < 1e-30 ? 0 : std::min(excess, 1e30);
}

}  // namespace waycast
