#include "genetic/breeding.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "waycast/error.hpp"

namespace waycast {
namespace {

constexpr std::size_t kNumbers = 5;
constexpr std::size_t kLargestGene = 1000;
constexpr int kTournament = 3;

template <class Gene>
struct Numbers {
  Gene &input_taps, &input_spacing, &hidden, &hidden_taps, &hidden_spacing;
};

template <class Gene>
Numbers<Gene> numbers_before(Gene* end) {
  return {end[-5], end[-4], end[-3], end[-2], end[-1]};
}

template <class Genes>
auto numbers(Genes& genes) {
  return numbers_before(genes.data() + genes.size());
}

// The running total of each parent's chance.
std::vector<double> make_wheel(const std::vector<Individual>& parents, Selection selection) {
  std::vector<double> wheel(parents.size());
  const auto fitness = [](const Individual& one) { return 1 / std::max(one.error, 1e-30); };
  // Errors differ by a few percent, so roulette goes by the fitness above the worst one's.
  double worst = fitness(parents[0]);
  for (const Individual& parent : parents) {
    if (std::isfinite(parent.error)) worst = fitness(parent);
  }
  for (std::size_t rank = 0; rank < parents.size(); ++rank) {
    if (!std::isfinite(parents[rank].error)) break;
    wheel[rank] = selection == Selection::rank ? static_cast<double>(parents.size() - rank)
                                               : fitness(parents[rank]) - worst * (1 - 1e-6);
  }
  std::partial_sum(wheel.begin(), wheel.end(), wheel.begin());
  return wheel;
}

}  // namespace

NetworkStructure decode(const Chromosome& genes) {
  require(genes.size() > kNumbers && std::ranges::max(genes) <= kLargestGene,
          "a chromosome needs a bit for each input, then five numbers up to 1,000");
  const auto sizes = numbers(genes);
  NetworkStructure structure{{}, sizes.hidden, sizes.hidden_taps, sizes.hidden_spacing, 1};
  for (std::size_t source = 0; source < genes.size() - kNumbers; ++source) {
    for (std::size_t tap = 0; genes[source] != 0 && tap < sizes.input_taps; ++tap) {
      structure.inputs.push_back({source, (source == 0 ? 1 : 0) + tap * sizes.input_spacing});
    }
  }
  return structure;
}

Chromosome canonical(Chromosome genes) {
  const auto sizes = numbers(genes);
  if (sizes.input_taps == 1) sizes.input_spacing = 1;
  if (sizes.hidden_taps == 1) sizes.hidden_spacing = 1;
  return genes;
}

Breeder::Breeder(const GeneticOptions& options, std::size_t sources, std::size_t longest_window,
                 Random random)
    : options_(options),
      sources_(sources),
      longest_window_(std::max<std::size_t>(longest_window, 1)),
      most_(sources, 1),
      random_(random) {
  most_.insert(most_.end(), {options.most_taps, options.most_spacing, options.most_hidden,
                             options.most_taps, options.most_spacing});
  require(options.population >= 1 && options.population <= 1'000'000 &&
              options.elite <= options.population && std::ranges::min(most_) >= 1 &&
              std::ranges::max(most_) <= kLargestGene,
          "an option of the genetic search is out of its range");
}

std::size_t Breeder::random_gene(std::size_t place) {
  return place < sources_ ? random_.below(2) : 1 + random_.below(most_[place]);
}

void Breeder::start_generation(std::vector<Individual> parents) {
  parents_ = std::move(parents);
  if (!parents_.empty()) wheel_ = make_wheel(parents_, options_.selection);
  born_ = 0;
  twin_.clear();
}

std::vector<Chromosome> Breeder::breed(std::size_t most) {
  std::vector<Chromosome> children;
  for (; born_ < options_.population && children.size() < most; ++born_) {
    children.push_back(next_child());
  }
  return children;
}

Chromosome Breeder::next_child() {
  if (parents_.empty()) {
    Chromosome genes(most_.size());
    for (std::size_t place = 0; place < genes.size(); ++place) genes[place] = random_gene(place);
    repair(genes);
    return genes;
  }
  if (born_ < std::min(options_.elite, parents_.size())) return parents_[born_].genes;
  if (!twin_.empty()) return std::exchange(twin_, {});
  Chromosome one = parents_[select()].genes;
  twin_ = parents_[select()].genes;
  if (random_.uniform() < options_.crossover_rate) cross(one, twin_);
  for (Chromosome* child : {&one, &twin_}) {
    mutate(*child);
    repair(*child);
  }
  return one;
}

std::size_t Breeder::select() {
  std::size_t chosen = wheel_.size() - 1;
  if (options_.selection == Selection::tournament) {
    for (int entrant = 0; entrant < kTournament; ++entrant) {
      chosen = std::min(chosen, random_.below(wheel_.size()));
    }
    return chosen;
  }
  const auto stop = std::ranges::lower_bound(wheel_, random_.uniform() * wheel_.back());
  return std::min(chosen, static_cast<std::size_t>(stop - wheel_.begin()));
}

void Breeder::cross(Chromosome& one, Chromosome& other) {
  const std::size_t size = one.size();
  std::size_t from = 0;
  std::size_t to = size;
  if (options_.crossover != Crossover::uniform) from = 1 + random_.below(size - 1);
  if (options_.crossover == Crossover::two_point) {
    to = 1 + random_.below(size - 2);
    if (to >= from) ++to;
    if (to < from) std::swap(from, to);
  }
  for (std::size_t place = from; place < to; ++place) {
    if (options_.crossover != Crossover::uniform || random_.below(2) == 1) {
      std::swap(one[place], other[place]);
    }
  }
}

// A bit flips. A number is drawn anew or, as often, moves by one, since neighbours score alike.
void Breeder::mutate(Chromosome& genes) {
  for (std::size_t place = 0; place < genes.size(); ++place) {
    if (!(random_.uniform() < options_.mutation_rate)) continue;
    std::size_t& gene = genes[place];
    if (place < sources_) {
      gene = 1 - gene;
    } else if (random_.below(2) == 0) {
      gene = random_gene(place);
    } else {
      gene = std::clamp<std::size_t>(gene + 2 * random_.below(2) - 1, 1, most_[place]);
    }
  }
}

// Gives a network an input if it has none, and shortens its longer line until it fits.
void Breeder::repair(Chromosome& genes) {
  if (*std::max_element(genes.data(), genes.data() + sources_) == 0) {
    genes[random_.below(sources_)] = 1;
  }
  const auto sizes = numbers(genes);
  for (;;) {
    const std::size_t input_reach = (sizes.input_taps - 1) * sizes.input_spacing;
    const std::size_t hidden_reach = (sizes.hidden_taps - 1) * sizes.hidden_spacing;
    if (1 + input_reach + hidden_reach <= longest_window_) return;
    std::size_t& taps = input_reach > hidden_reach ? sizes.input_taps : sizes.hidden_taps;
    --taps;
  }
}

}  // namespace waycast
