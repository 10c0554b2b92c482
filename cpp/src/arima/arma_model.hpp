#pragma once

#include "arima/arma_kernels.hpp"
#include "numerics/lanes.hpp"

namespace waycast {
void check_interrupt();
}

// For the ARMA kernel files alone. The state is in Harvey's form. V is `double` for one set of
// coefficients, or a vector of them.
namespace waycast::WAYCAST_ISA {

using std::size_t;
// Template arguments drop the attributes of Doubles; work space is aligned, so this serves.
using Lanes __attribute__((vector_size(kVectorBytes))) = double;

// A variance this close to the innovation's has settled.
constexpr double kSettled = 1e-13;
constexpr double kFailed = __builtin_nan("");
// Past this stationary variance, rounding swamps the innovation's, and so the likelihood.
constexpr double kLargestStationaryVariance = 1e9;

inline size_t larger(size_t a, size_t b) { return a > b ? a : b; }

// A lane that is NaN counts as settled: it has failed, and must not hold up the others.
inline bool has_settled(double excess) { return !(excess > kSettled); }
inline bool has_settled(Lanes excess) {
  bool all = true;
  for (size_t k = 0; k < kDoubleLanes; ++k) all &= has_settled(excess[k]);
  return all;
}

template <class V>
class Arena {
 public:
  explicit Arena(double* memory) : next_(reinterpret_cast<V*>(memory)) {}
  V* take(size_t count) { return (next_ += count) - count; }
  V* zeros(size_t count) {
    V* block = take(count);
    for (size_t i = 0; i < count; ++i) block[i] = V{};
    return block;
  }

 private:
  V* next_;
};

template <class V>
struct Model {
  Model(const ArmaPass& given, size_t first_set, Arena<V>& arena)
      : pass(given),
        coefficients(given.coefficients + first_set),
        p(given.p + given.season_length * given.seasonal_p),
        q(given.q + given.season_length * given.seasonal_q),
        ar(arena.zeros(given.states + 1)),
        ma(arena.zeros(given.states + 1)) {
    multiply(ar, -1, 0, pass.p, pass.p + pass.q, pass.seasonal_p);
    multiply(ma, 1, pass.p, pass.q, pass.p + pass.q + pass.seasonal_p, pass.seasonal_q);
  }

  V coefficient(size_t index) const {
    return *reinterpret_cast<const V*>(coefficients + index * pass.width);
  }

  void multiply(V* product, double sign, size_t first, size_t count, size_t first_seasonal,
                size_t seasonal_count) const {
    for (size_t j = 0; j <= seasonal_count; ++j) {
      const V seasonal = j == 0 ? V{} + 1 : sign * coefficient(first_seasonal + j - 1);
      V* at = product + j * pass.season_length;
      at[0] += seasonal;
      for (size_t i = 1; i <= count; ++i) at[i] += sign * coefficient(first + i - 1) * seasonal;
    }
  }

  // Visits the lags that a product of a plain and a seasonal polynomial can have, 0 included.
  template <class Visit>
  void each_lag(size_t count, size_t seasonal_count, const Visit& visit) const {
    size_t lag = 0;
    for (size_t j = 0; j <= seasonal_count; ++j) {
      const size_t start = j * pass.season_length;
      for (lag = larger(lag, start); lag <= start + count; ++lag) visit(lag);
    }
  }

  // The series less its regression, from step `first` on.
  V* errors(V* out, size_t first, size_t count) const {
    for (size_t t = 0; t < count; ++t) out[t] = pass.y[first + t] - V{};
    for (size_t k = 0; k < pass.regressors; ++k) {
      const V weight = coefficient(pass.p + pass.q + pass.seasonal_p + pass.seasonal_q + k);
      const double* column = pass.x + k * pass.length + first;
      for (size_t t = 0; t < count; ++t) out[t] -= weight * column[t];
    }
    return out;
  }

  template <class Visit>
  void each_ma_lag(const Visit& visit) const {
    each_lag(pass.q, pass.seasonal_q, visit);
  }

  // The state that a state of the differencing alone implies: its product with the AR polynomial.
  void widen(const double* levels, V* out) const {
    for (size_t i = 0; i < pass.states; ++i) out[i] = V{};
    each_lag(pass.p, pass.seasonal_p, [&](size_t lag) {
      for (size_t i = 0; i < pass.differences; ++i) out[i + lag] += levels[i] * ar[lag];
    });
  }

  // The AR polynomial times the differencing, as weights of lags 1, 2, ...
  void integrated_ar(V* out) const {
    for (size_t i = 0; i < pass.states; ++i) out[i] = -ar[i + 1];
    for (size_t j = 0; j < pass.differences; ++j) {
      if (pass.delta[j] == 0) continue;
      for (size_t i = 0; i <= p; ++i) out[i + j] += pass.delta[j] * ar[i];
    }
  }

  const ArmaPass& pass;
  const double* coefficients;
  size_t p, q;
  V* ar;  // both polynomials from lag 0, with the signs that they have there
  V* ma;
};

// Autocovariances of the AR part alone, to lag `last`: Levinson's recursion down, then up again.
// They are NaN in a lane that is not safely stationary.
template <class V>
V* ar_autocovariances(const Model<V>& model, size_t last, Arena<V>& arena) {
  const size_t p = model.p;
  V* poly = arena.take(p + 1);
  V* gamma = arena.zeros(last + 1);
  for (size_t i = 0; i <= p; ++i) poly[i] = model.ar[i];
  gamma[0] = V{} + 1;
  const auto reflect = [poly](size_t order, V by, V scale) {
    for (size_t i = 1, j = order - 1; i <= j; ++i, --j) {
      const V low = poly[i];
      const V high = poly[j];
      poly[i] = (low + by * high) * scale;
      poly[j] = (high + by * low) * scale;
    }
  };
  for (size_t order = p; order >= 1; --order) {
    const V scale = 1 / (1 - poly[order] * poly[order]);
    gamma[0] *= scale;
    gamma[0] = gamma[0] > 0 && gamma[0] < kLargestStationaryVariance ? gamma[0] : V{} + kFailed;
    reflect(order, -poly[order], scale);
  }
  for (size_t order = 1; order <= p; ++order) {
    reflect(order, poly[order], V{} + 1);
    V total{};
    for (size_t i = order; i >= 1; --i) total -= poly[i] * gamma[order - i];
    gamma[order] = total;
  }
  for (size_t k = p + 1; k <= last && p > 0; ++k) {
    V total{};
    model.each_lag(model.pass.p, model.pass.seasonal_p,
                   [&](size_t lag) { total -= model.ar[lag] * gamma[k - lag]; });
    gamma[k] = total;
  }
  return gamma;
}

// The first row of the stationary state covariance, with zeros to index `states`.
template <class V>
V* stationary_first_row(const Model<V>& model, Arena<V>& arena) {
  const ArmaPass& pass = model.pass;
  const size_t size = larger(model.p, model.q + 1);
  const V* pure = ar_autocovariances(model, size + model.q, arena);
  V* half = arena.zeros(size + model.q);
  V* gamma = arena.zeros(size);
  V* row = arena.zeros(pass.states + 1);
  model.each_ma_lag([&](size_t lag) {
    const V weight = model.ma[lag];
    for (size_t k = 0; k < lag; ++k) half[k] += weight * pure[lag - k];
    for (size_t k = lag; k < size + model.q; ++k) half[k] += weight * pure[k - lag];
  });
  model.each_ma_lag([&](size_t lag) {
    const V weight = model.ma[lag];
    for (size_t k = 0; k < size; ++k) gamma[k] += weight * half[k + lag];
  });
  model.each_lag(pass.p, pass.seasonal_p, [&](size_t lag) {
    const V weight = model.ar[lag];
    for (size_t k = lag; k < size; ++k) row[k] += weight * gamma[k - lag];
  });
  return row;
}

class Totals {
 public:
  Totals(const ArmaPass& pass, size_t first_set) : pass_(pass), first_set_(first_set) {}

  void add(size_t t, Lanes error, Lanes precision) {
    squares_ += error * error * precision;
    ++used_;
    if (pass_.error_changes == nullptr) return;
    Lanes root;
    for (size_t k = 0; k < kDoubleLanes; ++k) root[k] = __builtin_sqrt(precision[k]);
    store(pass_.error_changes + t * pass_.width + first_set_, error * root);
  }

  void add_variance(Lanes variance) {
    product_ *= variance;
    if (used_ % 8 != 0) return;
    for (size_t k = 0; k < kDoubleLanes; ++k) {
      if (product_[k] > 1e100) fold(k);
    }
  }

  void finish() {
    for (size_t k = 0; k < kDoubleLanes && first_set_ + k < pass_.sets; ++k) fold(k);
    store(pass_.squares + first_set_, squares_);
    store(pass_.log_variances + first_set_, logs_);
    *pass_.used = used_;
  }

 private:
  void fold(size_t lane) {
    logs_[lane] += __builtin_log(product_[lane]);
    product_[lane] = 1;
  }

  const ArmaPass& pass_;
  size_t first_set_;
  size_t used_ = 0;
  Lanes squares_{};
  Lanes logs_{};
  Lanes product_ = Lanes{} + 1;
};

/// The likelihoods of one vector of sets, from the series in levels.
void run_levels(const Model<Lanes>& model, Arena<Lanes>& arena, size_t first_set);

}  // namespace waycast::WAYCAST_ISA
