#include "rbf/committee.hpp"

#include <algorithm>
#include <cmath>

namespace waycast::rbf {
namespace {

// Dropping a network must lower the held-out error to this share, or chance would drop most.
constexpr double kPruningGain = 0.995;
// A line doubles when the time does; a response that grows faster is explosive.
constexpr double kMostGrowth = 2.1;
constexpr double kStiffest = 1e12;
// What a stiffer fit may lose, in rows' squared error. On a short series that is a large share.
constexpr double kAffordableLoss = 20;

std::size_t longest_lag(const RbfOptions& options) {
  std::size_t longest = 1;
  for (const RbfPlan& plan : options.plans) {
    for (const BandLag& input : plan.inputs) longest = std::max(longest, input.lag);
  }
  return longest;
}

RbfNetwork linear_part(RbfWeights network) {
  network.weights.erase(network.weights.begin(), network.weights.end() - std::ssize(network.means));
  network.centers.clear();
  std::ranges::fill(network.means, 0.0);
  network.intercept = 0;
  return RbfNetwork(std::move(network));
}

}  // namespace

Committee::Committee(Series y, Series filled, MatrixView x, const RbfOptions& options)
    : options_(options),
      covariates_(x.columns),
      longest_lag_(longest_lag(options)),
      blank_(options.taps, options.levels, longest_lag_),
      table_(y, filled, x, blank_, longest_lag_) {}

void Committee::train(double alpha) {
  alpha_ = alpha;
  for (const RbfPlan& plan : options_.plans) {
    const Patterns patterns = table_.patterns(plan, alpha);
    members_.push_back({best_candidate(patterns, options_), true, {}, {}});
    if (options_.prune) record_errors(members_.back(), patterns);
  }
  if (options_.prune) prune();
}

void Committee::train_linear(double alpha) {
  alpha_ = alpha;
  const Patterns patterns = table_.patterns(options_.plans[0], alpha);
  members_.push_back({Candidate(patterns, {}, 1, options_), true, {}, {}});
}

double Committee::share() const {
  if (!learns_series()) return 1;
  return 1 / static_cast<double>(std::ranges::count(members_, true, &Member::kept));
}

void Committee::record_errors(Member& member, const Patterns& patterns) const {
  const RbfNetwork network = member.candidate.solve(false, 1).network;
  for (std::size_t row = Patterns::earlier(patterns.rows); row < patterns.rows; ++row) {
    const double* pattern = patterns.view().row(row);
    const double centred = pattern[patterns.inputs] * patterns.scales.back();
    const double target = centred + patterns.means.back();
    member.errors_with.push_back(target - network.output_of_scaled(pattern));
    member.errors_without.push_back(learns_series() ? 0 : centred);
  }
}

double Committee::held_out_error() const {
  double squares = 0;
  for (std::size_t row = 0; row < members_[0].errors_with.size(); ++row) {
    double error = 0;
    for (const Member& member : members_) {
      error += member.kept ? member.errors_with[row] : member.errors_without[row];
    }
    squares += error * error;
  }
  return squares * share() * share();
}

// Drops, one at a time, the network whose loss most lowers the held-out error.
void Committee::prune() {
  while (true) {
    double least = kPruningGain * held_out_error();
    Member* worst = nullptr;
    for (Member& member : std::span(members_).subspan(1)) {
      if (!member.kept) continue;
      member.kept = false;
      const double without = held_out_error();
      member.kept = true;
      if (without < least) {
        least = without;
        worst = &member;
      }
    }
    if (worst == nullptr) return;
    worst->kept = false;
  }
}

Committee::Result Committee::solve(bool all_rows) const {
  Result best = solve(all_rows, 1);
  if (is_stable(best.model)) return best;
  const auto& times = table_.times();
  const auto rows = static_cast<double>(times.size());
  const double affordable = best.cross_validation * (1 + kAffordableLoss / rows);
  // In a series that is mostly gaps, most inputs are forecasts fed back: stability is worth any
  // loss.
  const bool sparse = 2 * (times.size() - 1) < times.back() - times.front();
  for (double stiffening = 10; !options_.penalty && stiffening < kStiffest; stiffening *= 10) {
    Result stiffer = solve(all_rows, stiffening);
    if (!sparse && stiffer.cross_validation > affordable) break;
    if (is_stable(stiffer.model)) return stiffer;
  }
  confine(best);
  return best;
}

void Committee::confine(Result& result) const {
  auto running = result.model.parts.begin();
  for (std::size_t i = 0; i < members_.size(); ++i) {
    if (!members_[i].kept) continue;
    RbfWeights& network = result.parts[i].network;
    const Patterns patterns = table_.patterns(options_.plans[i], alpha_);
    // Covariates are not fed back, and stay free.
    for (std::size_t j = 0; j < options_.plans[i].inputs.size(); ++j) {
      network.lowest[j] = network.highest[j] = 0;
      for (std::size_t row = 0; row < patterns.rows; ++row) {
        network.lowest[j] = std::min(network.lowest[j], patterns.view().row(row)[j]);
        network.highest[j] = std::max(network.highest[j], patterns.view().row(row)[j]);
      }
    }
    (running++)->network = RbfNetwork(network);
  }
}

Committee::Result Committee::solve(bool all_rows, double stiffening) const {
  Result result{{{}, covariates_, alpha_, 0, share(), {}}, {}, 0, 0};
  std::vector<bool> learnt(options_.levels + 2, learns_series());
  for (std::size_t i = 0; i < members_.size(); ++i) {
    auto [network, penalty, freedom, score] = members_[i].candidate.solve(all_rows, stiffening);
    result.parts.push_back({network.weights(), penalty, members_[i].kept});
    if (!members_[i].kept) continue;
    result.model.parts.push_back({options_.plans[i].inputs, std::move(network)});
    result.freedom = std::max(result.freedom, freedom);
    result.cross_validation += score;
    learnt[options_.plans[i].target] = true;
  }
  for (std::size_t band = 1; band <= options_.levels; ++band) {
    if (!learnt[band]) result.model.offset += table_.detail_mean(band);
  }
  return result;
}

// The units are bounded, so only the linear part can explode: follow its response to one shock.
bool Committee::is_stable(BandModel model) const {
  model.offset = 0;
  for (BandModel::Part& part : model.parts) part.network = linear_part(part.network.weights());
  const std::size_t half = 50 + 3 * longest_lag_;
  const std::vector<double> x(2 * half * covariates_);
  BandForecaster state = fresh(std::move(model));
  for (std::size_t t = 0; t < longest_lag_; ++t) state.push(0, x.data());
  state.push(1, x.data());
  std::vector<double> response(2 * half);
  state.predict(2 * half, x.data(), response.data(), nullptr);
  double early = 1e-3;
  for (std::size_t step = 0; step < half; ++step) early = std::max(early, std::abs(response[step]));
  const auto bounded = [&](double value) { return std::abs(value) <= kMostGrowth * early; };
  return std::isfinite(early) && std::ranges::all_of(response, bounded);
}

}  // namespace waycast::rbf
