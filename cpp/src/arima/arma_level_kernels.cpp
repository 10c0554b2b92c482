#include "arima/arma_model.hpp"

// The Kalman filter on the series in levels, which alone is exact across gaps.
namespace waycast::WAYCAST_ISA {
namespace {

// While the start is still this uncertain, in units of the innovation's variance, it is warm-up.
constexpr double kWarmUpVariance = 100;

template <class V>
struct Filter {
  size_t size;
  V* ar;
  V* ma;
  V* mean;
  V* covariance;

  V* row(size_t i) const { return covariance + i * (size + 1); }

  void copy_first_row(V* first) const {
    for (size_t i = 0; i <= size; ++i) first[i] = covariance[i];
  }

  void advance_mean(V value, const V* gain, V error) const {
    for (size_t i = 0; i < size; ++i) mean[i] = mean[i + 1] + ar[i] * value + gain[i + 1] * error;
  }

  // After an observation the AR terms drop out, and only the first `active` states are uncertain.
  void observe(const V* __restrict first, size_t active) const {
    const V precision = 1 / first[0];
    for (size_t i = 0; i < active; ++i) {
      V* __restrict to = row(i);
      const V* __restrict from = row(i + 1) + 1;
      const V gain = first[i + 1] * precision;
      for (size_t j = i; j < active; ++j) to[j] = from[j] - gain * first[j + 1];
    }
  }

  void skip(const V* __restrict first) const {
    for (size_t i = 0; i < size; ++i) {
      V* __restrict to = row(i);
      const V* __restrict from = row(i + 1) + 1;
      const V carried = first[i + 1] + ar[i] * first[0];
      const V weight = ar[i];
      for (size_t j = i; j < size; ++j) to[j] = from[j] + carried * ar[j] + weight * first[j + 1];
    }
  }

  // The limit of an observation of a state whose variance along `direction` is infinite. That
  // direction takes the whole error, and is left with the variance `doubt`.
  void pin(const V* direction, V error, const V* first, double doubt) const {
    for (size_t i = 0; i < size; ++i) {
      mean[i] += direction[i] * error;
      const V carried = direction[i] * (first[0] + doubt) - first[i];
      for (size_t j = i; j < size; ++j)
        row(i)[j] += carried * direction[j] - direction[i] * first[j];
    }
  }

  // The variance that the state has beyond the next innovation's.
  V excess() const {
    V total{};
    for (size_t i = 0; i < size; ++i) total += row(i)[i] - ma[i] * ma[i];
    return total;
  }
};

// A seasonal model's innovation reaches only a few of the states.
template <class V>
void add_innovation(const Model<V>& model, const Filter<V>& filter) {
  model.each_ma_lag([&](size_t i) {
    model.each_ma_lag([&](size_t j) {
      if (j >= i) filter.row(i)[j] += model.ma[i] * model.ma[j];
    });
  });
}

// Exact given the values that the differencing uses up. A missing one is guessed until it is
// pinned.
template <class V>
void start_exact(const Model<V>& model, const V* errors, const Filter<V>& filter, Arena<V>& arena) {
  const ArmaPass& pass = model.pass;
  const V* first = stationary_first_row(model, arena);
  const size_t size = larger(model.p, model.q + 1);
  for (size_t i = size; i-- > 0;) {
    const V carried = first[i + 1] - model.ar[i + 1] * first[0];
    for (size_t j = i; j < size; ++j) {
      filter.row(i)[j] = filter.row(i + 1)[j + 1] - carried * model.ar[j + 1] -
                         model.ar[i + 1] * first[j + 1] + model.ma[i] * model.ma[j];
    }
  }
  for (size_t t = 0; t < pass.differences; ++t) {
    for (size_t i = 0; i <= t; ++i) {
      const double weight = pass.delta[pass.differences - 1 - t + i];
      if (weight == 0) continue;
      for (size_t lag = 0; lag <= model.p; ++lag) {
        filter.mean[i + lag] += weight * errors[t] * model.ar[lag];
      }
    }
  }
}

// Both filters call `visit(t, forecast, variance, error)` at each step that they forecast. The
// error is null unless it counts.
template <class V, class Visit>
void filter_conditionally(const Model<V>& model, const V* series, const Filter<V>& filter,
                          const Visit& visit) {
  const ArmaPass& pass = model.pass;
  for (size_t t = 0; t < pass.length; ++t) {
    if (t % 256 == 255) check_interrupt();
    if (t < model.p + pass.differences) {
      filter.advance_mean(series[t], model.ma, V{});
    } else if (pass.steps[t] == ArmaStep::observed) {
      const V error = series[t] - filter.mean[0];
      visit(t, filter.mean[0], V{} + 1, &error);
      filter.advance_mean(series[t], model.ma, error);
    } else {
      visit(t, filter.mean[0], V{} + 1, static_cast<const V*>(nullptr));
      filter.advance_mean(filter.mean[0], model.ma, V{});
    }
  }
}

template <class V, class Visit>
void filter_exactly(const Model<V>& model, const V* series, const Filter<V>& filter,
                    Arena<V>& arena, const Visit& visit) {
  const ArmaPass& pass = model.pass;
  start_exact(model, series, filter, arena);
  V* first = arena.take(filter.size + 1);
  V* direction = arena.take(filter.size);
  const double* pin = pass.pins;
  size_t active = filter.size;
  bool settled = false;
  for (size_t t = pass.differences; t < pass.length; ++t) {
    if (t % 256 == 255) check_interrupt();
    const ArmaStep step = pass.steps[t];
    const V error = series[t] - filter.mean[0];
    if (!settled) filter.copy_first_row(first);
    if (step == ArmaStep::observed) {
      visit(t, filter.mean[0], first[0], &error);
      filter.advance_mean(series[t], first, error / first[0]);
      if (settled) continue;
      filter.observe(first, active);
      add_innovation(model, filter);
      if (active > model.q + 1) --active;
      settled = t % 16 == 0 && has_settled(filter.excess());
      if (settled) filter.copy_first_row(first);
      continue;
    }
    if (step == ArmaStep::missing) {
      visit(t, filter.mean[0], first[0], static_cast<const V*>(nullptr));
    } else {
      model.widen(pin, direction);
      pin += pass.differences;
      filter.pin(direction, error, first, step == ArmaStep::guessed ? pass.doubt : 0);
      filter.copy_first_row(first);
    }
    filter.advance_mean(filter.mean[0], first, V{});
    filter.skip(first);
    add_innovation(model, filter);
    active = filter.size;
    settled = false;
  }
}

template <class V, class Visit>
void filter_levels(const Model<V>& model, const Filter<V>& filter, Arena<V>& arena,
                   const Visit& visit) {
  const V* series = model.errors(arena.take(model.pass.length), 0, model.pass.length);
  model.integrated_ar(filter.ar);
  if (filter.covariance == nullptr) {
    filter_conditionally(model, series, filter, visit);
  } else {
    filter_exactly(model, series, filter, arena, visit);
  }
}

}  // namespace

void run_levels(const Model<Lanes>& model, Arena<Lanes>& arena, size_t first_set) {
  const size_t size = model.pass.states;
  const bool exact = model.pass.filter == ArmaFilter::gapped;
  const Filter<Lanes> filter{size, arena.take(size), model.ma, arena.zeros(size + 1),
                             exact ? arena.zeros((size + 1) * (size + 1)) : nullptr};
  Totals totals(model.pass, first_set);
  filter_levels(model, filter, arena, [&](size_t t, Lanes, Lanes variance, const Lanes* error) {
    if (error == nullptr) return;
    totals.add(t, *error, 1 / variance);
    totals.add_variance(variance);
  });
  totals.finish();
}

void arma_filter(const ArmaPass& pass, const ArmaState& state, double* forecasts) {
  Arena<double> arena(pass.work);
  const Model<double> model(pass, 0, arena);
  for (size_t i = 0; i < state.size; ++i) state.ma[i] = model.ma[i];
  const Filter<double> filter{state.size, state.ar, state.ma, state.mean, state.covariance};
  double squares = 0;
  double logs = 0;
  size_t used = 0;
  filter_levels(model, filter, arena,
                [&](size_t t, double forecast, double variance, const double* error) {
                  const bool starting = t < model.p + pass.differences;
                  if (!starting || variance < kWarmUpVariance) forecasts[t] = forecast;
                  if (error == nullptr) return;
                  squares += *error * *error / variance;
                  logs += __builtin_log(variance);
                  ++used;
                });
  *pass.squares = squares;
  *pass.log_variances = logs;
  *pass.used = used;
}

void arma_advance_covariance(const ArmaState& state, const double* first_row, bool observed) {
  const Filter<double> filter{state.size, state.ar, state.ma, state.mean, state.covariance};
  if (observed) {
    filter.observe(first_row, state.size);
  } else {
    filter.skip(first_row);
  }
  for (size_t i = 0; i < state.size; ++i) {
    const double weight = state.ma[i];
    for (size_t j = i; weight != 0 && j < state.size; ++j) filter.row(i)[j] += weight * state.ma[j];
  }
}

}  // namespace waycast::WAYCAST_ISA
