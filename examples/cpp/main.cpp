// Reads travel times from standard input, fits all but the last ten, streams those, and forecasts.

#include <array>
#include <iomanip>
#include <iostream>
#include <iterator>
#include <vector>
#include <waycast/archive.hpp>
#include <waycast/arima.hpp>
#include <waycast/error.hpp>

int main() try {
  const std::vector<double> times(std::istream_iterator<double>(std::cin), {});
  constexpr std::size_t kStreamed = 10;
  waycast::require(times.size() > kStreamed, "give more than ten travel times");
  const waycast::Series all(times);

  const auto fit =
      waycast::fit_arima(all.first(all.size() - kStreamed), {.p = 1, .q = 1}, {.d = 1});
  for (const double reading : all.last(kStreamed)) {
    fit.state->check(reading);
    fit.state->push(reading, nullptr);
  }

  // A state can be stored, or sent to another process, and carried on there.
  const auto restored = waycast::from_bytes(waycast::to_bytes(*fit.state));

  constexpr std::size_t kSteps = 3;
  std::array<double, kSteps> mean{};
  std::array<double, 2 * kSteps> ends{};
  restored->predict(kSteps, nullptr, mean.data(), nullptr);
  restored->quantiles(kSteps, nullptr, std::array{0.025, 0.975}, ends.data());
  std::cout << std::setprecision(12);
  for (std::size_t step = 0; step < kSteps; ++step) {
    std::cout << mean[step] << ' ' << ends[step] << ' ' << ends[kSteps + step] << '\n';
  }
} catch (const waycast::Error& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
