#include "statespace/state_filter.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>
#include <type_traits>

#include "core/buffers.hpp"
#include "numerics/log_product.hpp"
#include "statespace/factored.hpp"
#include "waycast/error.hpp"
#include "waycast/parallel.hpp"

namespace waycast {
namespace {

// The square of the rounding error.
constexpr double kNegligible = 1e-30;
// The covariance has settled once a step changes it by no more than rounding does.
constexpr double kSettled = 1e-15;

void check_shapes(const StateSpace& model, MatrixView y) {
  const std::size_t m = model.initial_mean.size();
  const std::size_t p = y.columns;
  const auto is = [](MatrixView matrix, std::size_t rows, std::size_t columns) {
    return matrix.rows == rows && matrix.columns == columns;
  };
  require(m > 0 && p > 0 && is(model.transition, m, m) && is(model.observation, p, m) &&
              is(model.state_noise_root, m, m) && is(model.observation_noise_root, p, p) &&
              is(model.initial_root, m, m),
          "the matrices of the state-space model do not fit each other or the observations");
}

// The observed values of a step, turned into readings whose errors are independent.
class Readings {
 public:
  explicit Readings(const StateSpace& model)
      : model_(model), ones_(model.observation.rows, 1), values_(ones_.size()) {}

  void take(const double* y) {
    now_.clear();
    for (std::size_t i = 0; i < ones_.size(); ++i) {
      if (!std::isnan(y[i])) now_.push_back(i);
    }
    if (!now_.empty() && now_ != prepared_) prepare();
    for (std::size_t i = 0; i < count(); ++i) values_[i] = y[now_[i]];
    untangle(values_.data(), 1);
  }

  std::size_t count() const { return now_.size(); }
  const double* values() const { return values_.data(); }
  const double* rows() const { return rows_.data(); }
  const double* noises() const { return noises_.data(); }

 private:
  void prepare() {
    prepared_ = now_;
    const std::size_t m = model_.observation.columns;
    const std::size_t p = ones_.size();
    std::vector<double> root(count() * p);
    rows_.resize(count() * m);
    for (std::size_t i = 0; i < count(); ++i) {
      std::copy_n(model_.observation_noise_root.row(now_[i]), p, &root[i * p]);
      std::copy_n(model_.observation.row(now_[i]), m, &rows_[i * m]);
    }
    u_.resize(count() * count());
    noises_.resize(count());
    factored::factor(count(), p, root.data(), ones_.data(), kNegligible, u_.data(), noises_.data());
    untangle(rows_.data(), m);
  }

  void untangle(double* rows, std::size_t width) const {
    for (std::size_t i = count(); i-- > 0;) {
      for (std::size_t j = i + 1; j < count(); ++j) {
        for (std::size_t k = 0; k < width; ++k) {
          rows[i * width + k] -= u_[i * count() + j] * rows[j * width + k];
        }
      }
    }
  }

  const StateSpace& model_;
  std::vector<double> ones_, values_, rows_, noises_, u_;
  std::vector<std::size_t> now_, prepared_;
};

// The same for a single series, where there is nothing to untangle.
class Reading {
 public:
  explicit Reading(const StateSpace& model)
      : row_(model.observation.data),
        noise_(*model.observation_noise_root.data * *model.observation_noise_root.data) {}
  void take(const double* y) { value_ = y; }
  std::size_t count() const { return std::isnan(*value_) ? 0 : 1; }
  const double* values() const { return value_; }
  const double* rows() const { return row_; }
  const double* noises() const { return &noise_; }

 private:
  const double* row_;
  double noise_;
  const double* value_ = nullptr;
};

// Zeros: in an array if their number is known at compile time (`kSize` above 0).
template <std::size_t kSize>
auto zeros(std::size_t size) {
  if constexpr (kSize > 0) {
    return std::array<double, kSize>{};
  } else {
    return std::vector<double>(size);
  }
}

bool nearly_equal(const auto& now, const auto& before) {
  return std::ranges::equal(
      now, before, [](double a, double b) { return std::abs(a - b) <= kSettled * std::abs(a); });
}

void append(std::vector<double>& to, const double* from, std::size_t count) {
  to.insert(to.end(), from, from + count);
}

void record_prediction(const StateSpace& model, const double* mean, const double* u,
                       const double* d, FilterRecord& record) {
  const std::size_t m = model.observation.columns;
  const std::size_t p = model.observation.rows;
  auto& out = record.estimates;
  for (std::size_t i = 0; i < p; ++i) {
    out.predicted.push_back(std::inner_product(mean, mean + m, model.observation.row(i), 0.0));
  }
  Scratch work(p * m + p);
  double* ones = work.data() + p * m;
  std::fill_n(ones, p, 1.0);
  factored::times_upper(p, m, model.observation.data, u, work.data(), m);
  double* covariance = &out.predicted_covariance[record.starts.size() * p * p];
  factored::add_covariance(p, m, work.data(), d, covariance);
  factored::add_covariance(p, p, model.observation_noise_root.data, ones, covariance);
  record.starts.push_back(record.scaled_errors.size());
}

// `kStates` above 0 is for a single series and that many states; it keeps all in registers.
template <std::size_t kStates, bool kRecord>
double filter(const StateSpace& model, MatrixView y, FilterRecord* record) {
  const std::size_t m = kStates > 0 ? kStates : model.initial_mean.size();
  const std::size_t p = kStates > 0 ? 1 : y.columns;
  std::conditional_t<(kStates > 0), Reading, Readings> readings(model);
  auto mean = zeros<kStates>(m);
  auto moved = mean;
  auto prior_u = zeros<kStates * kStates>(m * m);
  auto prior_d = mean;
  auto gains = zeros<kStates>(p * m);
  auto variances = zeros<std::min<std::size_t>(kStates, 1)>(p);
  auto precisions = variances;
  auto work = zeros<2 * kStates * kStates>(2 * m * m);
  auto weights = zeros<2 * kStates>(2 * m);

  std::ranges::fill(weights, 1.0);
  std::copy_n(model.initial_mean.data(), m, mean.data());
  std::copy_n(model.initial_root.data, m * m, work.data());
  factored::factor(m, m, work.data(), weights.data(), kNegligible, prior_u.data(), prior_d.data());
  auto u = prior_u;
  auto d = prior_d;
  auto next_u = u;
  auto next_d = d;

  LogProduct determinant;
  double squares = 0;
  std::size_t used = 0;
  bool settled = false;
  for (std::size_t t = 0; t < y.rows; ++t) {
    if (t % (kStates > 0 ? 16384 : 16) == 0) check_interrupt();
    if constexpr (kRecord) {
      record_prediction(model, mean.data(), prior_u.data(), prior_d.data(), *record);
    }
    readings.take(y.row(t));
    const bool complete = readings.count() == p;
    if (!settled || !complete) {
      u = prior_u;
      d = prior_d;
      for (std::size_t r = 0; r < readings.count(); ++r) {
        variances[r] = factored::observe(m, readings.rows() + r * m, readings.noises()[r], u.data(),
                                         d.data(), &gains[r * m]);
        precisions[r] = variances[r] == 0 ? 0 : 1 / variances[r];
        for (std::size_t i = 0; i < m; ++i) gains[r * m + i] *= precisions[r];
      }
      factored::times_upper(m, m, model.transition.data, u.data(), work.data(), 2 * m);
      for (std::size_t i = 0; i < m; ++i) {
        weights[i] = d[i];
        for (std::size_t k = 0; k < m; ++k) {
          work[(2 * i + 1) * m + k] = model.state_noise_root.data[i * m + k];
        }
      }
      factored::factor(m, 2 * m, work.data(), weights.data(), kNegligible, next_u.data(),
                       next_d.data());
      settled = complete && nearly_equal(next_d, prior_d) && nearly_equal(next_u, prior_u);
      prior_u = next_u;
      prior_d = next_d;
    }
    for (std::size_t r = 0; r < readings.count(); ++r) {
      const double* row = readings.rows() + r * m;
      double error = readings.values()[r];
      for (std::size_t i = 0; i < m; ++i) error -= row[i] * mean[i];
      if (variances[r] == 0) {
        // The model leaves this reading no freedom: it is either no news or impossible.
        if (std::abs(error) > 1e-9 * std::abs(readings.values()[r])) squares = HUGE_VAL;
        continue;
      }
      for (std::size_t i = 0; i < m; ++i) mean[i] += gains[r * m + i] * error;
      determinant.times(variances[r]);
      squares += error * error * precisions[r];
      ++used;
      if constexpr (kRecord) {
        append(record->rows, row, m);
        append(record->gains, &gains[r * m], m);
        record->scaled_errors.push_back(error * precisions[r]);
      }
    }
    if constexpr (kRecord) {
      append(record->estimates.mean, mean.data(), m);
      append(record->u, u.data(), m * m);
      append(record->d, d.data(), m);
    }
    for (std::size_t i = 0; i < m; ++i) {
      const double* row = model.transition.data + i * m;
      moved[i] = row[0] * mean[0];
      for (std::size_t k = 1; k < m; ++k) moved[i] += row[k] * mean[k];
    }
    mean = moved;
  }
  const double constant = static_cast<double>(used) * std::log(2 * std::numbers::pi);
  return -(constant + determinant.value() + squares) / 2;
}

}  // namespace

double run_filter(const StateSpace& model, MatrixView y, FilterRecord* record) {
  check_shapes(model, y);
  if (record != nullptr) {
    record->estimates.predicted_covariance.resize(y.rows * y.columns * y.columns);
    return filter<0, true>(model, y, record);
  }
  switch (y.columns == 1 ? model.initial_mean.size() : 0) {
    case 1:
      return filter<1, false>(model, y, nullptr);
    case 2:
      return filter<2, false>(model, y, nullptr);
    case 3:
      return filter<3, false>(model, y, nullptr);
    default:
      return filter<0, false>(model, y, nullptr);
  }
}

double state_space_loglik(const StateSpace& model, MatrixView y) {
  return run_filter(model, y, nullptr);
}

}  // namespace waycast
