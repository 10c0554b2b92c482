#include "arima/arma_kernels.hpp"

#include "numerics/lanes.hpp"

namespace waycast {
void check_interrupt();
}

// The state is in Harvey's form. V is `double` for one set of coefficients, or a vector of them.
namespace waycast::WAYCAST_ISA {
namespace {

using std::size_t;
// Template arguments drop the attributes of Doubles; work space is aligned, so this serves.
using Lanes __attribute__((vector_size(kVectorBytes))) = double;

constexpr double kDiffuse = 1e8;

size_t larger(size_t a, size_t b) { return a > b ? a : b; }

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
  model.each_lag(pass.q, pass.seasonal_q, [&](size_t lag) {
    const V weight = model.ma[lag];
    for (size_t k = 0; k < lag; ++k) half[k] += weight * pure[lag - k];
    for (size_t k = lag; k < size + model.q; ++k) half[k] += weight * pure[k - lag];
  });
  model.each_lag(pass.q, pass.seasonal_q, [&](size_t lag) {
    const V weight = model.ma[lag];
    for (size_t k = 0; k < size; ++k) gamma[k] += weight * half[k + lag];
  });
  model.each_lag(pass.p, pass.seasonal_p, [&](size_t lag) {
    const V weight = model.ar[lag];
    for (size_t k = lag; k < size; ++k) row[k] += weight * gamma[k - lag];
  });
  return row;
}

template <class V>
struct Filter {
  size_t size;
  V* ar;
  V* ma;
  V* mean;
  V* covariance;

  V* row(size_t i) const { return covariance + i * (size + 1); }

  void advance_mean(V value, const V* gain, V error) const {
    for (size_t i = 0; i < size; ++i) mean[i] = mean[i + 1] + ar[i] * value + gain[i + 1] * error;
  }

  // After an observation the AR terms drop out, and only the first `active` states are uncertain.
  void observe(const V* first, size_t active) const {
    const V precision = 1 / first[0];
    for (size_t i = 0; i < active; ++i) {
      V* __restrict to = row(i);
      const V* __restrict from = row(i + 1) + 1;
      const V gain = first[i + 1] * precision;
      const V noise = ma[i];
      for (size_t j = i; j < active; ++j) to[j] = from[j] - gain * first[j + 1] + noise * ma[j];
    }
  }

  void skip(const V* first) const {
    for (size_t i = 0; i < size; ++i) {
      V* __restrict to = row(i);
      const V* __restrict from = row(i + 1) + 1;
      const V carried = first[i + 1] + ar[i] * first[0];
      const V weight = ar[i];
      const V noise = ma[i];
      for (size_t j = i; j < size; ++j) {
        to[j] = from[j] + carried * ar[j] + weight * first[j + 1] + noise * ma[j];
      }
    }
  }
};

// The state that the first values imply through the differencing, added to `out`.
template <class V>
void add_integration(const Model<V>& model, V value, size_t time, V* out) {
  const ArmaPass& pass = model.pass;
  for (size_t i = 0; i <= time; ++i) {
    const double weight = pass.delta[pass.differences - 1 - time + i];
    if (weight == 0) continue;
    for (size_t lag = 0; lag <= model.p; ++lag) out[i + lag] += weight * value * model.ar[lag];
  }
}

// Exact given the values that the differencing uses up; a missing one among them is diffuse.
template <class V>
size_t start_exact(const Model<V>& model, const V* errors, const Filter<V>& filter,
                   Arena<V>& arena) {
  const V* first = stationary_first_row(model, arena);
  const size_t size = larger(model.p, model.q + 1);
  for (size_t i = size; i-- > 0;) {
    const V carried = first[i + 1] - model.ar[i + 1] * first[0];
    for (size_t j = i; j < size; ++j) {
      filter.row(i)[j] = filter.row(i + 1)[j + 1] - carried * model.ar[j + 1] -
                         model.ar[i + 1] * first[j + 1] + model.ma[i] * model.ma[j];
    }
  }
  V* loading = arena.take(filter.size);
  for (size_t t = 0; t < model.pass.differences; ++t) {
    add_integration(model, errors[t], t, filter.mean);
    if (model.pass.missing[t] == 0) continue;
    for (size_t i = 0; i < filter.size; ++i) loading[i] = V{};
    add_integration(model, V{} + 1, t, loading);
    for (size_t i = 0; i < filter.size; ++i) {
      for (size_t j = i; j < filter.size; ++j) {
        filter.row(i)[j] += kDiffuse * loading[i] * loading[j];
      }
    }
  }
  return model.pass.differences;
}

template <class V>
size_t start(const Model<V>& model, const V* errors, const Filter<V>& filter, Arena<V>& arena) {
  model.integrated_ar(filter.ar);
  if (filter.covariance != nullptr) return start_exact(model, errors, filter, arena);
  const size_t given = model.p + model.pass.differences;
  for (size_t t = 0; t < given; ++t) filter.advance_mean(errors[t], model.ma, V{});
  return given;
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
    if (product_[0] > 1e100) fold();
  }

  void finish() {
    fold();
    store(pass_.squares + first_set_, squares_);
    store(pass_.log_variances + first_set_, logs_);
    *pass_.used = used_;
  }

 private:
  void fold() {
    Lanes logs{};
    for (size_t k = 0; k < kDoubleLanes && first_set_ + k < pass_.sets; ++k) {
      logs[k] = __builtin_log(product_[k]);
    }
    logs_ += logs;
    product_ = Lanes{} + 1;
  }

  const ArmaPass& pass_;
  size_t first_set_;
  size_t used_ = 0;
  Lanes squares_{};
  Lanes logs_{};
  Lanes product_ = Lanes{} + 1;
};

// The errors with the AR polynomial applied, made a block at a time so that they stay in the cache.
class Filtered {
 public:
  Filtered(const Model<Lanes>& model, Arena<Lanes>& arena)
      : model_(model), block_(arena.take(arma_block_vectors(model.pass))) {}

  Lanes at(size_t t) {
    if (t == end_) refill();
    return block_[t - first_];
  }

 private:
  [[gnu::noinline]] void refill() {
    const ArmaPass& pass = model_.pass;
    if (end_ > 0) check_interrupt();
    first_ = end_ > 0 ? end_ - model_.p : 0;
    end_ = first_ + arma_block_vectors(pass);
    if (end_ > pass.length) end_ = pass.length;
    model_.errors(block_, first_, end_ - first_);
    apply(0, pass.p, 1);
    apply(pass.p + pass.q, pass.seasonal_p, pass.season_length);
  }

  void apply(size_t first, size_t count, size_t spacing) const {
    Lanes* const series = block_;
    for (size_t t = end_ - first_; count > 0 && t-- > spacing;) {
      Lanes value = series[t];
      for (size_t i = 1; i <= count && i * spacing <= t; ++i) {
        value -= model_.coefficient(first + i - 1) * series[t - i * spacing];
      }
      series[t] = value;
    }
  }

  const Model<Lanes>& model_;
  Lanes* block_;
  size_t first_ = 0;
  size_t end_ = 0;
};

// The Chandrasekhar recursion, which here is Schur's: the covariance changes by rank one a step, so
// a step costs three multiply-adds a state, and one once the covariance has settled.
void run_differenced(const Model<Lanes>& model, Arena<Lanes>& arena, size_t first_set) {
  const ArmaPass& pass = model.pass;
  Totals totals(pass, first_set);
  Filtered series(model, arena);
  Lanes* first = stationary_first_row(model, arena);
  Lanes variance = first[0];
  Lanes precision = 1 / variance;
  size_t active = larger(model.p, model.q);
  Lanes* __restrict gain = first + 1;
  Lanes* __restrict change = arena.zeros(active + 1);
  Lanes* __restrict mean = arena.zeros(active + 1);
  for (size_t i = 0; i < active; ++i) change[i] = gain[i] - model.ar[i + 1] * variance;

  size_t t = 0;
  for (; t < pass.length; ++t) {
    if (t % 8 == 0 && t >= model.p && sum(variance - 1) < 1e-13) break;
    const Lanes error = series.at(t) - mean[0];
    totals.add(t, error, precision);
    totals.add_variance(variance);
    const Lanes weighted = error * precision;
    const Lanes reflection = change[0] * precision;
    variance -= change[0] * change[0] * precision;
    precision = 1 / variance;
    for (size_t i = 0; i < active; ++i) {
      const Lanes old_gain = gain[i];
      const Lanes old_change = change[i + 1];
      mean[i] = mean[i + 1] + old_gain * weighted;
      gain[i] = old_gain - reflection * old_change;
      change[i] = old_change - reflection * old_gain;
    }
    if (active > model.q) --active;
  }
  for (; t < pass.length; ++t) {
    const Lanes error = series.at(t) - mean[0];
    totals.add(t, error, Lanes{} + 1);
    for (size_t i = 0; i < active; ++i) mean[i] = mean[i + 1] + gain[i] * error;
  }
  totals.finish();
}

void run_levels(const Model<Lanes>& model, Arena<Lanes>& arena, size_t first_set) {
  const ArmaPass& pass = model.pass;
  Totals totals(pass, first_set);
  const size_t size = pass.states;
  const bool exact = pass.filter == ArmaFilter::gapped;
  const Filter<Lanes> filter{size, arena.take(size), model.ma, arena.zeros(size + 1),
                             exact ? arena.zeros((size + 1) * (size + 1)) : nullptr};
  const Lanes* series = model.errors(arena.take(pass.length), 0, pass.length);
  Lanes* first = exact ? arena.take(size + 1) : model.ma;
  size_t active = size;
  for (size_t t = start(model, series, filter, arena); t < pass.length; ++t) {
    if (t % 256 == 255) check_interrupt();
    for (size_t i = 0; exact && i <= size; ++i) first[i] = filter.covariance[i];
    if (pass.missing[t] != 0) {
      filter.advance_mean(filter.mean[0], first, Lanes{});
      if (exact) filter.skip(first);
      active = size;
      continue;
    }
    const Lanes error = series[t] - filter.mean[0];
    const Lanes precision = 1 / first[0];
    if (first[0][0] < kDiffuseVariance) {
      totals.add(t, error, precision);
      totals.add_variance(first[0]);
    }
    filter.advance_mean(series[t], first, error * precision);
    if (exact) filter.observe(first, active);
    if (active > model.q + 1) --active;
  }
  totals.finish();
}

}  // namespace

void arma_likelihoods(const ArmaPass& pass) {
  double* changes = pass.error_changes;
  if (changes != nullptr && pass.filter != ArmaFilter::differenced) {
    for (size_t i = 0; i < pass.length * pass.width; ++i) changes[i] = 0;
  }
  for (size_t first_set = 0; first_set < pass.sets; first_set += kDoubleLanes) {
    Arena<Lanes> arena(pass.work);
    const Model<Lanes> model(pass, first_set, arena);
    (pass.filter == ArmaFilter::differenced ? run_differenced : run_levels)(model, arena,
                                                                            first_set);
  }
  for (size_t t = 0; changes != nullptr && t < pass.length; ++t) {
    double* row = changes + t * pass.width;
    const double base = row[0];
    for (size_t j = 0; j < pass.sets; j += kDoubleLanes) store(row + j, load(row + j) - base);
  }
}

size_t arma_start(const ArmaPass& pass, const ArmaState& state) {
  Arena<double> arena(pass.work);
  const Model<double> model(pass, 0, arena);
  for (size_t i = 0; i < state.size; ++i) state.ma[i] = model.ma[i];
  const Filter<double> filter{state.size, state.ar, state.ma, state.mean, state.covariance};
  return start(model, model.errors(arena.take(pass.length), 0, pass.length), filter, arena);
}

void arma_advance_covariance(const ArmaState& state, const double* first_row, bool observed) {
  const Filter<double> filter{state.size, state.ar, state.ma, state.mean, state.covariance};
  if (observed) {
    filter.observe(first_row, state.size);
  } else {
    filter.skip(first_row);
  }
}

}  // namespace waycast::WAYCAST_ISA
