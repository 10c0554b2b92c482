#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "waycast/neural.hpp"

namespace waycast {

/// A bit for the series and one for each covariate; then the input line's length and spacing, the
/// hidden units, and the hidden line's length and spacing.
using Chromosome = std::vector<std::size_t>;

/// The series' line starts at lag 1, and each covariate's at lag 0.
NetworkStructure decode(const Chromosome& genes);

enum class Selection : std::uint8_t { roulette, rank, tournament };
enum class Crossover : std::uint8_t { one_point, two_point, uniform };

struct GeneticOptions {
  std::size_t population = 100;
  Selection selection = Selection::roulette;
  Crossover crossover = Crossover::two_point;
  double crossover_rate = 0.5;
  /// For each gene.
  double mutation_rate = 0.1;
  /// This many of the best pass on unchanged.
  std::size_t elite = 2;
  std::size_t most_taps = 12;
  std::size_t most_spacing = 6;
  std::size_t most_hidden = 12;
};

/// Mean held-out losses, in the squared units of the series.
struct Generation {
  double best = kMissing;
  double median = kMissing;
  /// The distinct structures trained so far.
  std::size_t trained = 0;
};

/// Evolves time-delay networks toward the least error on the last `options.validation` points.
class StructureSearch {
 public:
  StructureSearch(Series y, MatrixView x, const NetworkOptions& options,
                  const GeneticOptions& genetics);
  ~StructureSearch();

  /// Breeds a generation (the first is random) and scores it. Once `seconds` have passed and there
  /// is a winner, it breeds and trains no more. Throws if no structure at all can be trained.
  Generation advance(std::size_t threads, double seconds);
  /// The best so far, of equals the smallest; empty before the first generation.
  Chromosome winner() const;

 private:
  struct Inner;
  std::unique_ptr<Inner> inner_;
};

/// The search's measure of each structure; infinite where it cannot be trained.
std::vector<double> score_structures(Series y, MatrixView x, const NetworkOptions& options,
                                     std::span<const Chromosome> population, std::size_t threads);

}  // namespace waycast
