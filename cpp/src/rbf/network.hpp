#pragma once

#include <cstddef>
#include <span>

#include "core/buffers.hpp"
#include "rbf/unit_kernels.hpp"
#include "waycast/archive.hpp"
#include "waycast/rbf.hpp"

namespace waycast::rbf {

/// Centres and a width, laid out for the kernels.
class UnitTable {
 public:
  UnitTable(std::span<const double> centers, std::size_t inputs, double width, Basis basis);
  Units units() const { return {table_.data(), inputs_, count_, stride_, sharpness_, basis_}; }

 private:
  std::size_t inputs_;
  std::size_t count_;
  std::size_t stride_;
  double sharpness_;
  Basis basis_;
  AlignedVector<double> table_;
};

/// A trained network.
class RbfNetwork {
 public:
  explicit RbfNetwork(RbfWeights weights);
  static RbfNetwork restore(Reader& reader);
  void save(Writer& writer) const;

  const RbfWeights& weights() const { return weights_; }
  std::size_t inputs() const { return weights_.means.size(); }
  /// The output for `pattern`, which it overwrites.
  double output(double* pattern) const;
  double output_of_scaled(const double* pattern) const;

 private:
  RbfWeights weights_;
  UnitTable table_;
  AlignedVector<double> unit_weights_;
};

}  // namespace waycast::rbf
