#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <functional>
#include <map>
#include <mutex>
#include <string>
#include <utility>

#include "genetic/breeding.hpp"
#include "neural/training.hpp"
#include "waycast/error.hpp"
#include "waycast/genetic.hpp"
#include "waycast/parallel.hpp"

namespace waycast {
namespace {

constexpr double kExcluded = std::numeric_limits<double>::infinity();
// The restarts' streams count up from 0.
constexpr std::uint64_t kBreedingStream = ~std::uint64_t{0};

// A generation is bred and scored this many at a time, so that a huge one keeps to a time budget.
constexpr std::size_t kBrood = 1000;

struct OutOfTime : std::exception {};

struct Score {
  /// In scaled units; NaN if time ran out first.
  double error = kMissing;
  std::string failure;
};

const NetworkOptions& checked(const NetworkOptions& options) {
  check_options(options);
  require(options.validation >= 1, "a search needs a whole number of validation points");
  return options;
}

Score score(const ScaledSeries& series, const NetworkStructure& structure,
            const NetworkOptions& options) {
  try {
    const TrainedNetwork network = train_network(series, structure, options, 0);
    if (network.outcome != TrainingOutcome::diverged && std::isfinite(network.validation_error)) {
      return {network.validation_error, {}};
    }
    return {kExcluded, "training diverged; lower learning_rate or momentum"};
  } catch (const Error& error) {
    return {kExcluded, error.what()};
  } catch (const OutOfTime&) {
    return {};
  }
}

// `in_time` is told whether any structure has been trained yet.
std::vector<Score> score_all(const ScaledSeries& series, const NetworkOptions& options,
                             std::span<const Chromosome> population, std::size_t threads,
                             const std::function<bool(bool)>& in_time) {
  // The largest go first, so that no thread is left alone with one at the end.
  std::vector<std::pair<std::size_t, std::size_t>> by_size;
  for (std::size_t at = 0; at < population.size(); ++at) {
    by_size.emplace_back(decode(population[at]).weight_count(), at);
  }
  std::ranges::sort(by_size, std::greater());
  std::vector<Score> scores(population.size());
  std::atomic<bool> any{false};
  parallel_for(population.size(), threads, [&](std::size_t index, std::size_t /*worker*/) {
    if (!in_time(any)) return;
    const std::size_t at = by_size[index].second;
    const InterruptScope deadline([&] {
      if (!in_time(any)) throw OutOfTime();
    });
    scores[at] = score(series, decode(population[at]), options);
    if (scores[at].error < kExcluded) any = true;
  });
  return scores;
}

double in_own_units(double error, const ScaledSeries& series) {
  return error * series.scales[0].scale * series.scales[0].scale;
}

// Half of what precedes the validation points, so that the other half is left to train on.
std::size_t longest_window(const ScaledSeries& series, const NetworkOptions& options) {
  return held_out_period(series, {{{0, 1}}}, options.validation, 0).begin / 2;
}

}  // namespace

struct StructureSearch::Inner {
  Inner(Series y, MatrixView x, const NetworkOptions& training, const GeneticOptions& genetics)
      : options(checked(training)),
        series(y, x, options),
        breeder(genetics, series.sources.size(), longest_window(series, options),
                Random(options.seed, kBreedingStream)) {}

  // Trains the structures that are new. Returns the cause of a failure, if there was one.
  std::string learn(const std::vector<Chromosome>& children, std::size_t threads,
                    const std::function<bool()>& has_time) {
    std::vector<Chromosome> fresh;
    for (const Chromosome& child : children) {
      if (auto key = canonical(child); !errors.contains(key)) fresh.push_back(std::move(key));
    }
    std::ranges::sort(fresh);
    fresh.erase(std::unique(fresh.begin(), fresh.end()), fresh.end());
    const auto scores = score_all(series, options, fresh, threads, [&](bool any) {
      return has_time() || !(any || best.error < kExcluded);
    });
    std::string failure;
    for (std::size_t at = 0; at < fresh.size(); ++at) {
      if (std::isnan(scores[at].error)) continue;
      errors[fresh[at]] = scores[at].error;
      if (!scores[at].failure.empty()) failure = scores[at].failure;
      if (beats(scores[at].error, fresh[at])) best = {fresh[at], scores[at].error};
    }
    return failure;
  }

  bool beats(double error, const Chromosome& genes) const {
    if (error != best.error || best.genes.empty()) return error < best.error;
    return decode(genes).weight_count() < decode(best.genes).weight_count();
  }

  NetworkOptions options;
  ScaledSeries series;
  Breeder breeder;
  std::map<Chromosome, double> errors;
  std::vector<Individual> population;
  Individual best{{}, kExcluded};
  std::mutex busy;
};

StructureSearch::StructureSearch(Series y, MatrixView x, const NetworkOptions& options,
                                 const GeneticOptions& genetics)
    : inner_(std::make_unique<Inner>(y, x, options, genetics)) {}

StructureSearch::~StructureSearch() = default;

Generation StructureSearch::advance(std::size_t threads, double seconds) {
  Inner& search = *inner_;
  const std::unique_lock lock(search.busy, std::try_to_lock);
  require(lock.owns_lock(), "the search is already running");
  const auto start = std::chrono::steady_clock::now();
  const auto has_time = [&] {
    const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - start;
    return spent.count() < seconds;
  };
  search.breeder.start_generation(std::exchange(search.population, {}));
  std::string failure;
  std::size_t scored = 0;
  do {
    check_interrupt();
    auto children = search.breeder.breed(kBrood);
    if (children.empty()) break;
    if (auto cause = search.learn(children, threads, has_time); !cause.empty()) failure = cause;
    for (Chromosome& genes : children) {
      const auto found = search.errors.find(canonical(genes));
      const double error = found != search.errors.end() ? found->second : kExcluded;
      search.population.push_back({std::move(genes), error});
      if (error < kExcluded) ++scored;
    }
  } while (has_time() || search.best.genes.empty());
  if (search.best.genes.empty()) throw Error("no structure could be trained: " + failure);
  std::ranges::stable_sort(search.population, {}, &Individual::error);
  const double median = scored > 0 ? search.population[scored / 2].error : kMissing;
  return {in_own_units(search.best.error, search.series), in_own_units(median, search.series),
          search.errors.size()};
}

Chromosome StructureSearch::winner() const {
  const std::unique_lock lock(inner_->busy, std::try_to_lock);
  require(lock.owns_lock(), "the search is still running");
  return inner_->best.genes;
}

std::vector<double> score_structures(Series y, MatrixView x, const NetworkOptions& options,
                                     std::span<const Chromosome> population, std::size_t threads) {
  const ScaledSeries series(y, x, checked(options));
  std::vector<double> errors;
  for (const Score& one :
       score_all(series, options, population, threads, [](bool) { return true; })) {
    errors.push_back(in_own_units(one.error, series));
  }
  return errors;
}

}  // namespace waycast
