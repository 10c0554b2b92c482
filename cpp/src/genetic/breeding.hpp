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

  /// Begins a generation. `parents` come best first; without any, it is random.
  void start_generation(std::vector<Individual> parents);
  /// Up to `most` more of that generation; none once it is complete.
  std::vector<Chromosome> breed(std::size_t most);

 private:
  std::size_t random_gene(std::size_t place);
  Chromosome next_child();
  std::size_t select();
  void cross(Chromosome& one, Chromosome& other);
  void mutate(Chromosome& genes);
  void repair(Chromosome& genes);

  GeneticOptions options_;
  std::size_t sources_;
  std::size_t longest_window_;
  /// Each gene's greatest value.
  Chromosome most_;
  Random random_;
  std::vector<Individual> parents_;
  std::vector<double> wheel_;
  std::size_t born_ = 0;
  /// The second child of the latest pair, until it is taken.
  Chromosome twin_;
};

/// The same network, with the spacing of a line of one tap, which means nothing, set to 1.
Chromosome canonical(Chromosome genes);

}  // namespace waycast
