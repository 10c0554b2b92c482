#include "counts/count_filter.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numeric>
#include <sstream>

#include "core/buffers.hpp"
#include "counts/count_paths.hpp"
#include "numerics/polynomial.hpp"
#include "waycast/archive.hpp"
#include "waycast/error.hpp"
#include "waycast/parallel.hpp"

namespace waycast {
namespace {

// The cost of a Newton step grows with the cube of this.
constexpr std::size_t kMostLags = 1000;

const Restorer kCountFilterRestorer(CountFilter::kKind, CountFilter::restore);

bool is_count(double value) {
  return value >= 0 && value <= kLargestCount &&
         value == static_cast<double>(static_cast<std::int64_t>(value));
}

}  // namespace

std::size_t CountTerms::reach() const {
  return std::max(past_obs.empty() ? 0 : past_obs.back(), past_mean.empty() ? 0 : past_mean.back());
}

void CountTerms::validate() const {
  require(lags() <= kMostLags, "a count model takes at most 1,000 lags; use fewer");
  for (const auto* list : {&past_obs, &past_mean}) {
    require(std::ranges::adjacent_find(*list, std::greater_equal{}) == list->end() &&
                (list->empty() || (list->front() >= 1 && list->back() <= kLongestCountLag)),
            "lags must rise strictly, from 1 to at most 10,000");
  }
}

std::optional<std::size_t> first_non_count(Series y) {
  for (std::size_t t = 0; t < y.size(); ++t) {
    if (!is_count(y[t]) && !std::isnan(y[t])) return t;
  }
  return std::nullopt;
}

void require_count(double value) {
  if (is_count(value)) return;
  std::ostringstream message;
  message.precision(15);
  message << value << " is not a count; this model takes whole numbers from 0 to 1e15";
  throw Error(message.str());
}

double starting_level(const CountTerms& terms, std::span<const double> coefficients) {
  require(coefficients.size() > terms.lags(), "each lag needs a coefficient, after the intercept");
  require(std::ranges::all_of(coefficients, [](double value) { return std::isfinite(value); }),
          "the coefficients must be finite");
  const auto weights = coefficients.subspan(1, terms.lags());
  const double sum = std::accumulate(weights.begin(), weights.end(), 0.0);
  if (terms.log_link) {
    require(std::abs(sum) < 1 &&
                std::ranges::all_of(weights, [](double value) { return std::abs(value) < 1; }),
            "under the log link each lag's coefficient, and their sum, must lie between -1 and 1");
  } else {
    require(coefficients[0] > 0 && std::ranges::min(coefficients) >= 0 && sum < 1,
            "under the identity link the intercept must be above 0, no coefficient may be "
            "negative, and those of the lags must add up to less than 1");
  }
  return coefficients[0] / (1 - sum);
}

bool feedback_fades(const CountTerms& terms, const double* weights, double slope) {
  const std::size_t p = terms.past_obs.size();
  double size = 0;
  for (std::size_t i = 0; i < terms.lags(); ++i) size += std::abs(weights[i]) * (i < p ? slope : 1);
  if (size < 1) return true;
  check_interrupt();
  std::size_t degree = terms.reach();
  Scratch polynomial(degree);
  std::fill_n(polynomial.data(), degree, 0.0);
  for (const std::size_t lag : terms.past_obs) polynomial[lag - 1] += slope * *weights++;
  for (const std::size_t lag : terms.past_mean) polynomial[lag - 1] += *weights++;
  while (degree > 0 && polynomial[degree - 1] == 0) --degree;
  return roots_lie_beyond({polynomial.data(), degree}, 1);
}

bool recursion_is_stable(const CountTerms& terms, const double* weights) {
  // log(mean + 1) follows log(mean) with a slope that runs from 0, for rare events, to 1.
  return std::ranges::all_of(std::array{0.0, 0.5, 1.0},
                             [&](double slope) { return feedback_fades(terms, weights, slope); });
}

CountFilter::CountFilter(CountModel model) : model_(std::move(model)) {
  model_.terms.validate();
  const double excess = model_.overdispersion;
  require(excess == 0 || (excess >= 1e-30 && excess <= 1e30),
          "the dispersion must lie between 1e-30 and 1e30");
  observed_.assign(std::max<std::size_t>(model_.terms.reach(), 1),
                   starting_level(model_.terms, model_.coefficients));
  predictors_ = observed_;
}

std::size_t CountFilter::covariates() const {
  return model_.coefficients.size() - 1 - model_.terms.lags();
}

double CountFilter::mean_at(double predictor) const {
  return model_.terms.log_link ? std::exp(predictor) : std::max(predictor, 0.0);
}

double CountFilter::on_link_scale(double count) const {
  return model_.terms.log_link ? std::log1p(count) : count;
}

double CountFilter::settled(std::size_t step, const double* x) const {
  const double* weight = model_.coefficients.data();
  double value = *weight++;
  const auto add = [&](const std::vector<std::size_t>& lags, const std::vector<double>& ring) {
    for (const std::size_t lag : lags) {
      if (lag > step) {
        const std::size_t back = lag - step;
        value += *weight * ring[oldest_ >= back ? oldest_ - back : oldest_ + ring.size() - back];
      }
      ++weight;
    }
  };
  add(model_.terms.past_obs, observed_);
  add(model_.terms.past_mean, predictors_);
  const std::size_t width = covariates();
  for (std::size_t j = 0; j < width; ++j) value += weight[j] * x[step * width + j];
  return value;
}

void CountFilter::remember(double observed, double predictor) {
  observed_[oldest_] = observed;
  predictors_[oldest_] = predictor;
  if (++oldest_ == observed_.size()) oldest_ = 0;
}

double CountFilter::advance(double y, const double* x) {
  const double predictor = settled(0, x);
  const double mean = mean_at(predictor);
  remember(on_link_scale(std::isnan(y) ? mean : y), predictor);
  return mean;
}

void CountFilter::predict(std::size_t h, const double* x, double* mean, double* variance) const {
  Scratch observed(h);
  Scratch predictors(h);
  for (std::size_t step = 0; step < h; ++step) {
    if (step % 4096 == 4095) check_interrupt();
    double value = settled(step, x);
    const double* weight = model_.coefficients.data() + 1;
    const auto add = [&](const std::vector<std::size_t>& lags, Scratch& earlier) {
      for (const std::size_t lag : lags) {
        if (lag <= step) value += *weight * earlier[step - lag];
        ++weight;
      }
    };
    add(model_.terms.past_obs, observed);
    add(model_.terms.past_mean, predictors);
    predictors[step] = value;
    mean[step] = mean_at(value);
    if (step + 1 < h) observed[step] = on_link_scale(mean[step]);
  }
  if (variance == nullptr) return;
  CountPaths paths(*this, h, x);
  for (std::size_t step = 0; step < h; ++step) {
    paths.advance();
    variance[step] = paths.variance();
  }
}

void CountFilter::quantiles(std::size_t h, const double* x, std::span<const double> probabilities,
                            double* out) const {
  if (probabilities.empty()) return;
  CountPaths paths(*this, h, x);
  for (std::size_t step = 0; step < h; ++step) {
    paths.advance();
    for (std::size_t row = 0; row < probabilities.size(); ++row) {
      out[row * h + step] = paths.quantile(probabilities[row]);
    }
  }
}

double CountFilter::draw(const double* x, Random& random) const {
  return CountDistribution{mean_at(settled(0, x)), model_.overdispersion}.draw(random.uniform());
}

void CountFilter::save(Writer& writer) const {
  writer.counts(model_.terms.past_obs);
  writer.counts(model_.terms.past_mean);
  writer.count(model_.terms.log_link ? 1 : 0);
  writer.numbers(model_.coefficients);
  writer.number(model_.overdispersion);
  writer.numbers(observed_);
  writer.numbers(predictors_);
  writer.count(oldest_);
}

std::unique_ptr<Forecaster> CountFilter::restore(Reader& reader) {
  CountModel model;
  model.terms.past_obs = reader.counts(kLongestCountLag);
  model.terms.past_mean = reader.counts(kLongestCountLag);
  model.terms.log_link = reader.count(1) == 1;
  model.coefficients = reader.numbers();
  model.overdispersion = reader.number();
  auto filter = std::make_unique<CountFilter>(std::move(model));
  const std::size_t size = filter->observed_.size();
  filter->observed_ = reader.numbers(size);
  filter->predictors_ = reader.numbers(size);
  filter->oldest_ = reader.count(size - 1);
  return filter;
}

std::vector<double> simulate_counts(const CountModel& model, MatrixView x, std::size_t burn_in,
                                    std::uint64_t seed) {
  CountFilter filter(model);
  require(x.rows > 0 && x.columns == filter.covariates(),
          "the covariates need a row for each count and a column for each coefficient");
  Random random(seed);
  const auto next = [&](std::size_t t, const double* row) {
    if (t % 1024 == 0) check_interrupt();
    const double count = filter.draw(row, random);
    require(count <= kLargestCount, "the simulated counts passed 1e15; use smaller coefficients");
    filter.push(count, row);
    return count;
  };
  for (std::size_t t = 0; t < burn_in; ++t) next(t, x.row(0));
  std::vector<double> counts(x.rows);
  for (std::size_t t = 0; t < x.rows; ++t) counts[t] = next(t, x.row(t));
  return counts;
}

std::vector<double> count_exceedance(const Forecaster& state, MatrixView x,
                                     std::span<const double> thresholds) {
  const auto* filter = dynamic_cast<const CountFilter*>(&state);
  require(filter != nullptr, "the state is not that of a count model");
  require(x.rows == thresholds.size() && x.columns == state.covariates(),
          "each step needs a threshold and a row of covariates");
  CountPaths paths(*filter, x.rows, x.data);
  std::vector<double> probabilities;
  for (const double threshold : thresholds) {
    require(!std::isnan(threshold), "a threshold is missing");
    paths.advance();
    probabilities.push_back(paths.above(std::floor(threshold)));
  }
  return probabilities;
}

}  // namespace waycast
