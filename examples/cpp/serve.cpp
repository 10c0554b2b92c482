// Opens a fit, stream or fleet that Python saved, gives every series the readings from standard
// input, and prints each one's id, the tick of its next step, and its forecast for that step.

#include <iomanip>
#include <iostream>
#include <iterator>
#include <vector>
#include <waycast/error.hpp>
#include <waycast/load.hpp>

int main(int count, char** arguments) try {
  waycast::require(count == 2, "name one .waycast file");
  const std::vector<double> readings(std::istream_iterator<double>(std::cin), {});
  std::cout << std::setprecision(12);
  for (const waycast::SavedSeries& series : waycast::load(arguments[1])) {
    waycast::require(series.state->covariates() == 0, "this example takes no covariates");
    for (const double reading : readings) {
      series.state->check(reading);
      series.state->push(reading, nullptr);
    }
    double mean = 0;
    series.state->predict(1, nullptr, &mean, nullptr);
    const auto time = series.time.value_or(waycast::SavedTime{});
    std::cout << series.id << '\t' << time.end + (std::ssize(readings) + 1) * time.step << '\t'
              << mean << '\n';
  }
} catch (const waycast::Error& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
