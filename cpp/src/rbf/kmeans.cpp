#include "rbf/kmeans.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "core/buffers.hpp"
#include "rbf/unit_kernels.hpp"
#include "waycast/parallel.hpp"
#include "waycast/random.hpp"

namespace waycast::rbf {
namespace {

// Centres need only cover the patterns, since least squares does the rest: a sample of the points
// and a few rounds will do.
constexpr std::size_t kPointsPerCenter = 32;
constexpr int kRounds = 5;

constexpr std::size_t kRun = 64;
// Patterns nearer than this, in squared distance, differ by rounding only.
constexpr float kSamePattern = 1e-10F;

class Clustering {
 public:
  // Takes one pattern at random from each of `size` equal stretches.
  Clustering(MatrixView patterns, std::size_t inputs, std::size_t size, Random& random)
      : inputs_(inputs),
        size_(size),
        stride_((size + kRun - 1) / kRun * kRun),
        points_(inputs * stride_),
        distances_(stride_),
        nearest_(stride_) {
    for (std::size_t i = 0; i < size; ++i) {
      const std::size_t first = i * patterns.rows / size;
      const double* row =
          patterns.row(first + random.below((i + 1) * patterns.rows / size - first));
      for (std::size_t j = 0; j < inputs; ++j)
        points_[j * stride_ + i] = static_cast<float>(row[j]);
    }
  }

  std::size_t count() const { return centers_.size() / inputs_; }
  std::vector<double> centers() const { return {centers_.begin(), centers_.end()}; }

  // k-means++: each further centre is a point drawn by its squared distance from those before.
  void seed(std::size_t wanted, Random& random) {
    std::fill_n(distances_.begin(), size_, HUGE_VALF);
    for (std::size_t point = random.below(size_); point < size_; point = draw_distant(random)) {
      check_interrupt();
      for (std::size_t j = 0; j < inputs_; ++j) centers_.push_back(points_[j * stride_ + point]);
      if (count() == wanted) return;
      assign(count() - 1);
    }
  }

  // One round of Lloyd's algorithm. A centre that has lost its points stays where it is.
  void improve() {
    check_interrupt();
    std::fill_n(distances_.begin(), size_, HUGE_VALF);
    assign(0);
    std::vector<float> sums(centers_.size());
    std::vector<float> members(count());
    for (std::size_t i = 0; i < size_; ++i) {
      const auto center = static_cast<std::size_t>(nearest_[i]);
      ++members[center];
      for (std::size_t j = 0; j < inputs_; ++j) {
        sums[center * inputs_ + j] += points_[j * stride_ + i];
      }
    }
    for (std::size_t cell = 0; cell < sums.size(); ++cell) {
      if (members[cell / inputs_] > 0) centers_[cell] = sums[cell] / members[cell / inputs_];
    }
  }

 private:
  void assign(std::size_t first) {
    WAYCAST_KERNEL(find_nearest)(points_.data(), inputs_, stride_, &centers_[first * inputs_],
                                 count() - first, distances_.data(), nearest_.data());
  }

  // `size_` if every point is a centre already. Sums by column first, which vectorises.
  std::size_t draw_distant(Random& random) const {
    const auto weight = [&](std::size_t i) {
      return distances_[i] > kSamePattern ? distances_[i] : 0.0F;
    };
    std::array<float, kRun> columns{};
    for (std::size_t first = 0; first < stride_; first += kRun) {
      for (std::size_t column = 0; column < kRun; ++column)
        columns[column] += weight(first + column);
    }
    double rest = random.uniform() * std::accumulate(columns.begin(), columns.end(), 0.0);
    std::size_t column = 0;
    for (; column + 1 < kRun && rest > columns[column]; ++column) rest -= columns[column];
    std::size_t chosen = size_;
    for (std::size_t i = column; i < size_ && rest > 0; i += kRun) {
      if (weight(i) > 0) chosen = i;
      rest -= weight(i);
    }
    return chosen;
  }

  std::size_t inputs_;
  std::size_t size_;
  std::size_t stride_;
  AlignedVector<float> points_;     // a row an input
  AlignedVector<float> distances_;  // 0 in the padding, which is so never drawn
  AlignedVector<float> nearest_;
  std::vector<float> centers_;
};

}  // namespace

std::vector<double> kmeans(MatrixView patterns, std::size_t inputs, std::size_t count,
                           std::uint64_t seed) {
  Random random(seed, count);
  const std::size_t size = std::min(patterns.rows, kPointsPerCenter * count);
  Clustering clustering(patterns, inputs, size, random);
  clustering.seed(count, random);
  if (clustering.count() < count && size < patterns.rows) {
    clustering = Clustering(patterns, inputs, patterns.rows, random);
    clustering.seed(count, random);
  }
  for (int round = 0; round < kRounds; ++round) clustering.improve();
  return clustering.centers();
}

}  // namespace waycast::rbf
