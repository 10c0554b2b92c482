#pragma once

#include <cstddef>
#include <vector>

#include "waycast/genetic.hpp"
#include "waycast/random.hpp"

namespace waycast {

struct Individual {
  Chromosome genes;
  /// Infinite for one that could not be trained.
  double error = 0;
};

/// The genetic operators. Each chromosome that it returns sees at most `longest_window` steps back.
class Breeder {
 public:
  Breeder(const GeneticOptions& options, std::size_t sources, std::size_t longest_window,
          Random random);

  std::vector<Chromosome> first_generation();
  /// `parents` come best first.
  std::vector<Chromosome> next_generation(const std::vector<Individual>& parents);

 private:
  std::size_t random_gene(std::size_t place);
  std::size_t select(const std::vector<double>& wheel);
  void cross(Chromosome& one, Chromosome& other);
  void mutate(Chromosome& genes);
  void repair(Chromosome& genes);

  GeneticOptions options_;
  std::size_t sources_;
  std::size_t longest_window_;
  /// Each gene's greatest value.
  Chromosome most_;
  Random random_;
};

/// The same network, with the spacing of a line of one tap, which means nothing, set to 1.
Chromosome canonical(Chromosome genes);

}  // namespace waycast
