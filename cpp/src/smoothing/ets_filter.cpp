#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/buffers.hpp"
#include "core/series.hpp"
#include "smoothing/ets_objective.hpp"
#include "smoothing/places.hpp"
#include "waycast/archive.hpp"
#include "waycast/error.hpp"
#include "waycast/ets.hpp"
#include "waycast/parallel.hpp"

namespace waycast {
namespace {

// Past this many missed readings the intervals stop widening, to bound their cost.
constexpr std::size_t kMostMissed = 1000;

class EtsFilter final : public ForecasterBase<EtsFilter> {
 public:
  static constexpr std::string_view kKind = "ets";

  EtsFilter(bool relative, bool factors, EtsParameters start)
      : relative_(relative), factors_(factors), now_(std::move(start)) {
    if (now_.seasonal.empty()) now_.seasonal = {factors ? 1.0 : 0.0};
  }

  void push(double y, const double* /*x*/) override {
    now_.slope *= now_.phi;
    now_.level += now_.slope;
    double& season = now_.seasonal[place_];
    if (++place_ == now_.seasonal.size()) place_ = 0;
    missed_ = std::isnan(y) ? std::min(missed_ + 1, kMostMissed) : 0;
    if (missed_ > 0) return;
    const double change = factors_ ? y / season - now_.level : y - season - now_.level;
    if (!factors_) {
      season += now_.gamma * change;
    } else if (y > 0 && now_.level > 0) {
      // Later data need not be positive, but a seasonal factor must stay so.
      season += now_.gamma * (y / now_.level - season);
    }
    now_.level += now_.alpha * change;
    now_.slope += now_.beta * change;
  }

  void predict(std::size_t h, const double* /*x*/, double* mean, double* variance) const override {
    double level = now_.level;
    double slope = now_.slope;
    for (std::size_t step = 0, place = place_; step < h; ++step) {
      level += slope *= now_.phi;
      mean[step] = factors_ ? level * now_.seasonal[place] : level + now_.seasonal[place];
      if (++place == now_.seasonal.size()) place = 0;
    }
    if (variance != nullptr) predict_variance(h, mean, variance);
  }

  void set_variance(double sigma2) { sigma2_ = sigma2; }

  void save(Writer& writer) const override {
    writer.count(relative_ ? 1 : 0);
    writer.count(factors_ ? 1 : 0);
    for (const double value :
         {now_.alpha, now_.beta, now_.gamma, now_.phi, now_.level, now_.slope}) {
      writer.number(value);
    }
    writer.numbers(now_.seasonal);
    writer.count(place_);
    writer.count(missed_);
    writer.number(sigma2_);
  }

  static std::unique_ptr<Forecaster> restore(Reader& in) {
    const bool relative = in.count(1) == 1;
    const bool factors = in.count(1) == 1;
    auto filter = std::make_unique<EtsFilter>(
        relative, factors,
        EtsParameters{in.number(), in.number(), in.number(), in.number(), in.number(), in.number(),
                      in.numbers()});
    filter->place_ = in.count(filter->now_.seasonal.size() - 1);
    filter->missed_ = in.count(kMostMissed);
    filter->sigma2_ = in.number();
    return filter;
  }

 private:
  // The formulas of Hyndman, Koehler, Ord and Snyder, counted from the latest observation. With
  // seasonal factors they are exact for one season ahead, and their approximation beyond.
  void predict_variance(std::size_t h, const double* mean, double* variance) const {
    const std::size_t m = now_.seasonal.size();
    const std::size_t count = missed_ + h;
    Scratch effect(count);  // the squared effect of an error, so many steps later
    Scratch moment(count);  // the second moment of the one-step forecast
    double damping = 0;
    double total = 0;
    for (std::size_t step = 0; step < count; ++step) {
      const std::size_t ahead = step > missed_ ? step - missed_ : 0;
      const double seasonal = !factors_ && step % m == 0 ? now_.gamma : 0;
      const double weight = now_.alpha + now_.beta * damping + seasonal;
      damping = now_.phi * (1 + damping);
      total += effect[step] = step == 0 ? 0 : weight * weight;
      if (!relative_) {
        variance[ahead] = sigma2_ * (1 + total);
        continue;
      }
      if (step % 256 == 255) check_interrupt();
      const double factor = factors_ ? now_.seasonal[(place_ + ahead) % m] : 1;
      const double base = mean[ahead] / factor;
      double carried = 0;
      for (std::size_t lag = 1; lag <= step; ++lag) carried += effect[lag] * moment[step - lag];
      moment[step] = base * base + sigma2_ * carried;
      const std::size_t seasons = factors_ ? step / m : 0;
      const double seasonal_growth =
          std::expm1(static_cast<double>(seasons) * std::log1p(now_.gamma * now_.gamma * sigma2_));
      const double growth = sigma2_ + (1 + sigma2_) * seasonal_growth;
      variance[ahead] = factor * factor * (moment[step] * growth + sigma2_ * carried);
    }
  }

  bool relative_;
  bool factors_;
  EtsParameters now_;
  std::size_t place_ = 0;
  std::size_t missed_ = 0;
  double sigma2_ = 0;
};

const Restorer kEtsFilterRestorer(EtsFilter::kKind, EtsFilter::restore);

}  // namespace

EtsFit apply_ets(Series y, EtsForm form, EtsParameters parameters) {
  require_fittable(y);
  auto filter = std::make_unique<EtsFilter>(form.multiplicative_error,
                                            form.season == Season::multiplicative, parameters);
  EtsFit fit;
  fit.fitted = replay(*filter, y);
  double squares = 0;
  double logs = 0;
  for (std::size_t t = 0; t < y.size(); ++t) {
    if (std::isnan(y[t])) continue;
    const double unit = form.multiplicative_error ? std::abs(fit.fitted[t]) : 1;
    const double error = (y[t] - fit.fitted[t]) / unit;
    squares += error * error;
    logs += std::log(unit);
    ++fit.observations;
  }
  const auto n = static_cast<double>(fit.observations);
  const std::size_t estimated =
      count_parameters(form, observed_places(y, parameters.seasonal.size()).size());
  fit.sigma2 = squares / std::max(n - static_cast<double>(estimated), 1.0);
  fit.loglik = -n / 2 * (std::log(2 * std::numbers::pi * std::max(squares / n, 1e-300)) + 1) - logs;
  fit.parameter_count = estimated + 1;
  fit.form = form;
  fit.parameters = std::move(parameters);
  filter->set_variance(fit.sigma2);
  fit.state = std::move(filter);
  return fit;
}

}  // namespace waycast
