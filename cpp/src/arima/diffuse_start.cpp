#include "arima/diffuse_start.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "waycast/parallel.hpp"

namespace waycast {
namespace {

// A series that the differencing turns into zeros, as a state: the first entry is its next value.
using Direction = std::vector<double>;

// Directions start as whole numbers, so anything smaller is rounding.
constexpr double kNegligible = 1e-6;

void step_forward(Direction& state, std::span<const double> delta) {
  const double value = state[0];
  for (std::size_t i = 0; i + 1 < state.size(); ++i) state[i] = state[i + 1] + delta[i] * value;
  state.back() = delta.back() * value;
}

void step_back(Direction& state, std::span<const double> delta) {
  const double value = state.back() / delta.back();
  for (std::size_t i = state.size() - 1; i > 0; --i) state[i] = state[i - 1] - delta[i - 1] * value;
  state[0] = value;
}

// Takes out a direction that shows at the present step, and leaves none that does. Empty if none.
Direction eliminate(std::vector<Direction>& unknown) {
  const auto largest =
      std::ranges::max_element(unknown, {}, [](const Direction& one) { return std::abs(one[0]); });
  if (std::abs((*largest)[0]) < kNegligible) return {};
  Direction pivot = std::move(*largest);
  unknown.erase(largest);
  const double size = pivot[0];
  for (double& value : pivot) value /= size;
  for (Direction& other : unknown) {
    const double share = other[0];
    for (std::size_t i = 0; i < pivot.size(); ++i) other[i] -= share * pivot[i];
  }
  return pivot;
}

}  // namespace

std::vector<double> pin_diffuse_start(std::span<const double> delta, std::span<ArmaStep> steps) {
  const std::size_t used_up = delta.size();
  std::vector<Direction> unknown;
  for (std::size_t t = 0; t < used_up; ++t) {
    if (steps[t] != ArmaStep::missing) continue;
    std::ranges::copy(delta.last(t + 1), unknown.emplace_back(used_up).begin());
  }
  std::map<std::size_t, Direction> pins;
  const auto try_pin = [&](std::size_t t, ArmaStep kind) {
    if (t % 64 == 0) check_interrupt();
    Direction pinned = eliminate(unknown);
    if (pinned.empty()) return;
    steps[t] = kind;
    pins[t] = std::move(pinned);
  };
  for (std::size_t t = used_up; t < steps.size() && !unknown.empty(); ++t) {
    if (steps[t] == ArmaStep::observed) try_pin(t, ArmaStep::pinning);
    for (Direction& direction : unknown) step_forward(direction, delta);
  }
  // What is left lies in places of the season that are never observed. Their latest guesses serve.
  for (std::size_t t = steps.size(); t-- > used_up && !unknown.empty();) {
    for (Direction& direction : unknown) step_back(direction, delta);
    if (steps[t] == ArmaStep::missing) try_pin(t, ArmaStep::guessed);
  }
  std::vector<double> rows;
  for (const auto& [t, direction] : pins)
    rows.insert(rows.end(), direction.begin(), direction.end());
  return rows;
}

}  // namespace waycast
