#include "waycast/neural.hpp"

#include "common.hpp"
#include "waycast/genetic.hpp"

namespace waycast::bindings::neural_family {
namespace {

using Inputs = std::vector<std::pair<std::size_t, std::size_t>>;
// The inputs as (source, lag); the hidden units, taps and spacing; the outputs.
using Structure = std::tuple<Inputs, std::size_t, std::size_t, std::size_t, std::size_t>;
// The hidden units and the weights.
using Start = std::pair<std::size_t, std::vector<float>>;

template <class Value>
void read(const py::dict& settings, const char* key, Value& value) {
  value = settings[key].cast<Value>();
}

template <class Choice>
void read_choice(const py::dict& settings, const char* key, Choice last, Choice& value) {
  const auto number = settings[key].cast<unsigned>();
  require(number <= static_cast<unsigned>(last), "there is no such choice");
  value = static_cast<Choice>(number);
}

NetworkOptions as_options(const py::dict& settings) {
  NetworkOptions options;
  read(settings, "season_length", options.season_length);
  read(settings, "detrend", options.detrend);
  read(settings, "logistic", options.logistic);
  read(settings, "range_scaling", options.range_scaling);
  read_choice(settings, "trainer", TrainerKind::levenberg_marquardt, options.trainer);
  read(settings, "learning_rate", options.learning_rate);
  read(settings, "momentum", options.momentum);
  read(settings, "batch_size", options.batch_size);
  read(settings, "weight_decay", options.weight_decay);
  read(settings, "loss_threshold", options.loss_threshold);
  read(settings, "max_epochs", options.max_epochs);
  read(settings, "tolerance", options.tolerance);
  read(settings, "validation", options.validation);
  read(settings, "patience", options.patience);
  read(settings, "restarts", options.restarts);
  read(settings, "prune", options.prune);
  read(settings, "seed", options.seed);
  return options;
}

GeneticOptions as_genetics(const py::dict& settings) {
  GeneticOptions options;
  read(settings, "population", options.population);
  read_choice(settings, "selection", Selection::tournament, options.selection);
  read_choice(settings, "crossover", Crossover::uniform, options.crossover);
  read(settings, "crossover_rate", options.crossover_rate);
  read(settings, "mutation_rate", options.mutation_rate);
  read(settings, "elite", options.elite);
  read(settings, "max_taps", options.most_taps);
  read(settings, "max_spacing", options.most_spacing);
  read(settings, "max_hidden", options.most_hidden);
  return options;
}

NetworkStructure as_structure(const Structure& given) {
  const auto& [inputs, hidden, taps, spacing, outputs] = given;
  NetworkStructure structure{{}, hidden, taps, spacing, outputs};
  for (const auto& [source, lag] : inputs) structure.inputs.push_back({source, lag});
  return structure;
}

py::tuple describe(NetworkFit fit) {
  Inputs inputs;
  for (const auto& [source, lag] : fit.inputs) inputs.emplace_back(source, lag);
  py::list restarts;
  for (const TrainedNetwork& one : fit.restarts) {
    const std::vector<double> weights(one.weights.begin(), one.weights.end());
    restarts.append(py::make_tuple(one.hidden, to_array(weights), static_cast<int>(one.outcome),
                                   one.kept_epoch, to_array(one.training_errors),
                                   to_array(one.validation_errors)));
  }
  const py::dict baseline("level"_a = fit.level, "alpha"_a = fit.alpha, "drift"_a = fit.drift,
                          "seasonal"_a = fit.seasonal, "centre"_a = fit.centre,
                          "scale"_a = fit.scale);
  return py::make_tuple(std::move(fit.state), to_array(fit.fitted), inputs, restarts, baseline);
}

// Converts what every function here starts from, then calls `work` with it, without the GIL.
template <class Work>
auto on_data(const Array& y, const Array& x, const py::dict& settings, const Work& work) {
  const Series values = as_series(y);
  const MatrixView covariates = as_matrix(x);
  const NetworkOptions options = as_options(settings);
  return released([&] { return work(values, covariates, options); });
}

void bind_search(py::module_& module) {
  py::class_<StructureSearch>(module, "StructureSearch")
      .def(py::init([](const Array& y, const Array& x, const py::dict& settings,
                       const py::dict& genetic_settings) {
        const GeneticOptions genetics = as_genetics(genetic_settings);
        return on_data(y, x, settings, [&](const auto&... data) {
          return std::make_unique<StructureSearch>(data..., genetics);
        });
      }))
      .def("advance",
           [](StructureSearch& search, std::size_t threads, double seconds) {
             const Generation done = released([&] { return search.advance(threads, seconds); });
             return py::make_tuple(done.best, done.median, done.trained);
           })
      .def("winner", [](const StructureSearch& search) { return search.winner(); });
  module.def("score_structures", [](const Array& y, const Array& x, const py::dict& settings,
                                    const std::vector<Chromosome>& genes, std::size_t threads) {
    return to_array(on_data(y, x, settings, [&](const auto&... data) {
      return score_structures(data..., genes, threads);
    }));
  });
}

const Family kFamily("neural", [](py::module_& module) {
  bind_search(module);
  module.def("remainder", [](const Array& y, const py::dict& settings) {
    const Series values = as_series(y);
    const NetworkOptions options = as_options(settings);
    return to_array(released([&] { return network_remainder(values, options); }));
  });
  module.def("fit", [](const Array& y, const Array& x, const py::dict& settings,
                       const Structure& structure, const std::vector<Start>& starts) {
    std::vector<TrainedNetwork> networks(starts.size());
    for (std::size_t at = 0; at < starts.size(); ++at) {
      std::tie(networks[at].hidden, networks[at].weights) = starts[at];
    }
    return describe(
        on_data(y, x, settings, [&](Series values, MatrixView rows, const auto& options) {
          return fit_network(values, rows, as_structure(structure), options, std::move(networks));
        }));
  });
  module.def("gradient", [](const Array& y, const Array& x, const py::dict& settings,
                            const Structure& structure, const std::vector<double>& weights) {
    const auto found =
        on_data(y, x, settings, [&](Series values, MatrixView rows, const auto& options) {
          return network_gradient(values, rows, as_structure(structure), options, weights);
        });
    return py::make_tuple(found.loss, to_array(found.gradient));
  });
});

}  // namespace
}  // namespace waycast::bindings::neural_family
