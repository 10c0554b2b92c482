#include "calendar/covariates.hpp"

#include "calendar/small_math.hpp"
#include "waycast/parallel.hpp"

namespace waycast::calendar {
namespace {

// Prior standard deviations of a line and of its bends, in units of the noise.
constexpr double kPriorLine = 1;
constexpr double kPriorBend = 0.3;
constexpr double kPairHuber = 1.3;
// Each step is compared with the same one in this many earlier weeks.
constexpr std::size_t kWeeksApart = 3;
constexpr std::size_t kMostPairs = 20'000;
constexpr double kLargestEffect = 6;

/// Two steps, and the terms in which they differ.
struct Pair {
  double later, earlier;
  std::size_t begin, end;
};
struct Difference {
  std::size_t term;
  double value;
};

struct Estimate {
  std::vector<double> coefficients;
  double loss = 0;
};

Estimate estimate(std::span<const Pair> pairs, std::span<const Difference> differences,
                  std::span<const double> priors, bool relative) {
  const std::size_t p = priors.size();
  std::vector<double> targets, importance, errors, sizes;
  for (const Pair& pair : pairs) {
    targets.push_back(relative ? std::log((pair.later + 0.01) / (pair.earlier + 0.01))
                               : pair.later - pair.earlier);
    importance.push_back(relative ? std::min((pair.later + pair.earlier) / 2, 1.0) : 1);
  }
  errors = targets;
  Estimate found{std::vector<double>(p)};
  for (int round = 0; round < 4; ++round) {
    check_interrupt();
    sizes.clear();
    for (std::size_t i = 0; i < pairs.size(); i += pairs.size() / 500 + 1)
      sizes.push_back(std::abs(errors[i]));
    const double limit = kPairHuber * std::max(1.48 * median(sizes), 1e-4);
    std::vector<double> gram(p * p);
    std::ranges::fill(found.coefficients, 0);
    for (std::size_t i = 0; i < pairs.size(); ++i) {
      const double weight = importance[i] * limit / std::max(std::abs(errors[i]), limit);
      for (std::size_t a = pairs[i].begin; a < pairs[i].end; ++a) {
        const double weighted = weight * differences[a].value;
        found.coefficients[differences[a].term] += weighted * targets[i];
        for (std::size_t b = pairs[i].begin; b <= a; ++b)
          gram[differences[a].term * p + differences[b].term] += weighted * differences[b].value;
      }
    }
    for (std::size_t j = 0; j < p; ++j) gram[j * p + j] += kWeeksApart / square(priors[j]);
    solve_in_place(gram, found.coefficients);
    found.loss = 0;
    for (std::size_t i = 0; i < pairs.size(); ++i) {
      double change = 0;
      for (std::size_t a = pairs[i].begin; a < pairs[i].end; ++a)
        change += found.coefficients[differences[a].term] * differences[a].value;
      errors[i] = targets[i] - change;
      if (round < 3) continue;
      const double half = relative ? std::exp(clipped(change, kLargestEffect) / 2) : 1;
      found.loss +=
          std::abs(pairs[i].later / half - pairs[i].earlier * half - (relative ? 0 : change));
    }
  }
  return found;
}

}  // namespace

std::vector<double> Covariates::choose_terms(Series values, MatrixView x) {
  std::vector<double> priors, seen;
  for (std::size_t column = 0; column < x.columns; ++column) {
    seen.clear();
    for (std::size_t t = 0; t < values.size(); ++t) {
      if (!std::isnan(values[t])) seen.push_back(x.row(t)[column]);
    }
    std::ranges::sort(seen);
    if (seen.empty() || seen.front() == seen.back()) continue;
    const auto n = static_cast<double>(seen.size());
    const auto add = [&](double low, double high, double prior) {
      Term term{column, low, high};
      double second = 0;
      for (const double value : seen) term.centre += std::clamp(value, low, high) / n;
      for (const double value : seen)
        second += square(std::clamp(value, low, high) - term.centre) / n;
      if (!(second > 0)) return;
      term.unit = 1 / std::sqrt(second);
      terms_.push_back(term);
      priors.push_back(prior);
    };
    // A line, which goes on for some way beyond what was seen, and bends that level off there.
    const double range = seen.back() - seen.front();
    add(seen.front() - 2 * range, seen.back() + 2 * range, kPriorLine);
    double last = seen.front();
    for (const double share : {0.2, 0.5, 0.8, 0.95}) {
      const double knot = seen[static_cast<std::size_t>(share * n)];
      if (knot == last || knot == seen.back() || n < 60) continue;
      add(share < 0.5 ? seen.front() : knot, share < 0.5 ? knot : seen.back(), kPriorBend);
      last = knot;
    }
  }
  return priors;
}

Covariates::Covariates(const Clock& clock, const History& history, Series values, MatrixView x,
                       bool positive)
    : columns_(x.columns) {
  std::vector<double> priors = choose_terms(values, x);
  if (clock.has_timed_events()) events_.resize(clock.event_names());
  if (!any()) return;
  const std::size_t n = values.size();
  const std::size_t p = terms_.size() + events_.size();
  priors.resize(p, 10);
  const auto fill = [&](std::size_t t, std::vector<double>& row) {
    row.assign(p, 0);
    for (std::size_t j = 0; j < terms_.size(); ++j) row[j] = terms_[j].at(x.row(t));
    if (!events_.empty())
      clock.each_timed_event(t, [&](std::size_t name) { row[terms_.size() + name] = 1; });
  };
  const auto usable = [&](std::size_t t) {
    return !std::isnan(values[t]) && history.occasion(t).holiday == kNone;
  };
  const std::size_t lag = n >= 2 * clock.steps_in_week() ? clock.steps_in_week() : clock.slots();
  std::vector<Pair> pairs;
  std::vector<Difference> differences;
  std::vector<double> later, earlier;
  for (std::size_t t = n; t-- > lag && pairs.size() < kMostPairs;) {
    if (t % 1024 == 0) check_interrupt();
    if (!usable(t)) continue;
    fill(t, later);
    for (std::size_t back = lag; back <= std::min(t, kWeeksApart * lag); back += lag) {
      if (!usable(t - back) || history.occasion(t).event != history.occasion(t - back).event)
        continue;
      fill(t - back, earlier);
      const std::size_t begin = differences.size();
      for (std::size_t j = 0; j < p; ++j) {
        if (later[j] != earlier[j]) differences.push_back({j, later[j] - earlier[j]});
      }
      if (differences.size() > begin)
        pairs.push_back({values[t], values[t - back], begin, differences.size()});
    }
  }
  Estimate best = estimate(pairs, differences, priors, false);
  if (positive) {
    Estimate other = estimate(pairs, differences, priors, true);
    relative_ = other.loss < 1.02 * best.loss;
    if (relative_) best = std::move(other);
  }
  for (std::size_t j = 0; j < p; ++j) {
    (j < terms_.size() ? terms_[j].coefficient : events_[j - terms_.size()]) = best.coefficients[j];
  }
}

double Covariates::of_covariates(const double* x) const {
  double effect = 0;
  for (const Term& term : terms_) effect += term.coefficient * term.at(x);
  return effect;
}

double Covariates::of_events(const Clock& clock, std::size_t step) const {
  double effect = 0;
  if (!events_.empty())
    clock.each_timed_event(step, [&](std::size_t name) { effect += events_[name]; });
  return effect;
}

double Covariates::of_events_from(const Clock& clock, std::int64_t time) const {
  double effect = 0;
  if (!events_.empty())
    clock.each_timed_event_from(time, [&](std::size_t name) { effect += events_[name]; });
  return effect;
}

double Covariates::remove(double value, double effect) const { return restore(value, -effect); }

double Covariates::restore(double value, double effect) const {
  return relative_ ? value * std::exp(clipped(effect, kLargestEffect)) : value + effect;
}

std::vector<double> Covariates::slopes(MatrixView x) const {
  std::vector<double> slopes(columns_);
  for (const Term& term : terms_) {
    double inside = 0;
    for (std::size_t t = 0; t < x.rows; ++t)
      inside += term.low <= x.row(t)[term.column] && x.row(t)[term.column] <= term.high ? 1 : 0;
    slopes[term.column] += term.coefficient * term.unit * inside / static_cast<double>(x.rows);
  }
  return slopes;
}

bool Covariates::fits(const Clock& clock) const {
  return columns_ <= 100'000 && (events_.empty() || events_.size() == clock.event_names()) &&
         std::ranges::all_of(terms_, [&](const Term& term) { return term.column < columns_; });
}

}  // namespace waycast::calendar
