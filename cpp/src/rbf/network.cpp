#include "rbf/network.hpp"

#include <algorithm>

#include "waycast/archive.hpp"

namespace waycast::rbf {

UnitTable::UnitTable(std::span<const double> centers, std::size_t inputs, double width, Basis basis)
    : inputs_(inputs),
      count_(centers.size() / inputs),
      stride_(padded<double>(count_)),
      sharpness_(1 / (static_cast<double>(inputs) * width * width)),
      basis_(basis),
      table_((inputs + 1) * stride_) {
  for (std::size_t unit = 0; unit < count_; ++unit) {
    for (std::size_t j = 0; j < inputs; ++j) {
      const double place = centers[unit * inputs + j];
      table_[j * stride_ + unit] = -2 * sharpness_ * place;
      table_[inputs * stride_ + unit] += sharpness_ * place * place;
    }
  }
}

RbfNetwork::RbfNetwork(RbfWeights weights)
    : weights_(std::move(weights)),
      table_(weights_.centers, inputs(), weights_.width, weights_.basis),
      unit_weights_(table_.units().stride) {
  std::copy_n(weights_.weights.begin(), table_.units().count, unit_weights_.begin());
}

RbfNetwork RbfNetwork::restore(Reader& reader) {
  RbfWeights read;
  read.basis = static_cast<Basis>(reader.count(static_cast<std::size_t>(Basis::cauchy)));
  read.width = reader.number();
  read.means = reader.numbers();
  const std::size_t inputs = read.means.size();
  read.factors = reader.numbers(inputs);
  read.lowest = reader.numbers(inputs);
  read.highest = reader.numbers(inputs);
  read.centers = reader.numbers();
  Reader::expect(inputs > 0 && read.centers.size() % inputs == 0 && read.width > 0);
  read.weights = reader.numbers(read.centers.size() / inputs + inputs);
  read.intercept = reader.number();
  return RbfNetwork(std::move(read));
}

void RbfNetwork::save(Writer& writer) const {
  writer.count(static_cast<std::size_t>(weights_.basis));
  writer.number(weights_.width);
  writer.numbers(weights_.means);
  writer.numbers(weights_.factors);
  writer.numbers(weights_.lowest);
  writer.numbers(weights_.highest);
  writer.numbers(weights_.centers);
  writer.numbers(weights_.weights);
  writer.number(weights_.intercept);
}

double RbfNetwork::output(double* pattern) const {
  for (std::size_t j = 0; j < inputs(); ++j) {
    const double scaled = (pattern[j] - weights_.means[j]) * weights_.factors[j];
    pattern[j] = std::min(std::max(scaled, weights_.lowest[j]), weights_.highest[j]);
  }
  return output_of_scaled(pattern);
}

double RbfNetwork::output_of_scaled(const double* pattern) const {
  const Units units = table_.units();
  double total = weights_.intercept;
  for (std::size_t j = 0; j < inputs(); ++j)
    total += weights_.weights[units.count + j] * pattern[j];
  if (units.count == 0) return total;
  return total + WAYCAST_KERNEL(weighted_units)(units, pattern, unit_weights_.data());
}

}  // namespace waycast::rbf
