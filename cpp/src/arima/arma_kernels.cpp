#include "arima/arma_kernels.hpp"

#include "arima/arma_model.hpp"

namespace waycast::WAYCAST_ISA {
namespace {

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

// Each missing value is replaced by its forecast. That changes the differences which follow, and so
// the filtered errors, by amounts that wait here for their turn.
class Bridge {
 public:
  Bridge(const Model<Lanes>& model, Arena<Lanes>& arena)
      : model_(model),
        size_(model.pass.states + 1),
        pin_(model.pass.pins),
        pending_(arena.zeros(size_)),
        gap_effect_(arena.zeros(size_)),
        pin_effect_(arena.zeros(size_)) {
    gap_effect_[0] = Lanes{} + 1;
    model.integrated_ar(gap_effect_ + 1);
    for (size_t i = 1; i < size_; ++i) gap_effect_[i] = -gap_effect_[i];
  }

  // Corrects the error at step `t`. False if it does not count, and is now zero.
  bool counts(size_t t, Lanes& error) {
    const ArmaStep step = model_.pass.steps[t];
    error += pending_[now_];
    if (step != ArmaStep::observed) absorb(step, error);
    pending_[now_] = Lanes{};
    if (++now_ == size_) now_ = 0;
    return step == ArmaStep::observed;
  }

 private:
  void absorb(ArmaStep step, Lanes& error) {
    if (step == ArmaStep::pinning) model_.widen(pin_, pin_effect_);
    if (step != ArmaStep::missing) pin_ += model_.pass.differences;
    const Lanes* effect = step == ArmaStep::pinning ? pin_effect_ : gap_effect_;
    for (size_t i = 0, at = now_; i < size_; ++i, at = at + 1 == size_ ? 0 : at + 1) {
      pending_[at] -= effect[i] * error;
    }
    error = Lanes{};
  }

  const Model<Lanes>& model_;
  size_t size_;
  size_t now_ = 0;
  const double* pin_;
  Lanes *pending_, *gap_effect_, *pin_effect_;
};

struct NoGaps {
  NoGaps(const Model<Lanes>& /*model*/, Arena<Lanes>& /*arena*/) {}
  static bool counts(size_t /*t*/, Lanes& /*error*/) { return true; }
};

// The Chandrasekhar recursion, which here is Schur's: the covariance changes by rank one a step, so
// a step costs three multiply-adds a state, and one once the covariance has settled.
template <class Gaps>
void run_differenced(const Model<Lanes>& model, Arena<Lanes>& arena, size_t first_set) {
  const ArmaPass& pass = model.pass;
  Totals totals(pass, first_set);
  Filtered series(model, arena);
  Gaps gaps(model, arena);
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
    if (t % 8 == 0 && t > 0 && t >= model.p && has_settled(variance - 1)) break;
    Lanes error = series.at(t) - mean[0];
    if (gaps.counts(t, error)) {
      totals.add(t, error, precision);
      totals.add_variance(variance);
    }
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
    Lanes error = series.at(t) - mean[0];
    if (gaps.counts(t, error)) totals.add(t, error, Lanes{} + 1);
    for (size_t i = 0; i < active; ++i) mean[i] = mean[i + 1] + gain[i] * error;
  }
  totals.finish();
}

}  // namespace

void arma_likelihoods(const ArmaPass& pass) {
  double* changes = pass.error_changes;
  if (changes != nullptr && pass.filter != ArmaFilter::differenced) {
    for (size_t i = 0; i < pass.length * pass.width; ++i) changes[i] = 0;
  }
  const auto run = pass.filter == ArmaFilter::differenced ? run_differenced<NoGaps>
                   : pass.filter == ArmaFilter::bridged   ? run_differenced<Bridge>
                                                          : run_levels;
  for (size_t first_set = 0; first_set < pass.sets; first_set += kDoubleLanes) {
    Arena<Lanes> arena(pass.work);
    run(Model<Lanes>(pass, first_set, arena), arena, first_set);
  }
  for (size_t t = 0; changes != nullptr && t < pass.length; ++t) {
    double* row = changes + t * pass.width;
    const double base = row[0];
    for (size_t j = 0; j < pass.sets; j += kDoubleLanes) store(row + j, load(row + j) - base);
  }
}

}  // namespace waycast::WAYCAST_ISA
