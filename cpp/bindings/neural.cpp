#include "waycast/neural.hpp"

#include "common.hpp"
#include "waycast/genetic.hpp"

namespace waycast::bindings::neural_family {
namespace {

using Inputs = std::vector<std::pair<std::size_t, std::size_t>>;
// The hidden units and the weights.
using Start = std::pair<std::size_t, std::vector<float>>;

template <class Value>
void read(const py::dict& settings, const char* key, Value& value) {
  value = settings[key].cast<Value>();
}

NetworkOptions as_options(const py::dict& settings) {
  NetworkOptions options;
  read(settings, "season_length", options.season_length);
  read(settings, "detrend", options.detrend);
  read(settings, "logistic", options.logistic);
  read(settings, "range_scaling", options.range_scaling);
  read(settings, "trainer", options.trainer);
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
  read(settings, "selection", options.selection);
  read(settings, "crossover", options.crossover);
  read(settings, "crossover_rate", options.crossover_rate);
  read(settings, "mutation_rate", options.mutation_rate);
  read(settings, "elite", options.elite);
  read(settings, "max_taps", options.most_taps);
  read(settings, "max_spacing", options.most_spacing);
  read(settings, "max_hidden", options.most_hidden);
  return options;
}

NetworkStructure as_structure(py::handle shape) {
  const auto size = [&](const char* name) { return shape.attr(name).cast<std::size_t>(); };
  NetworkStructure structure{
      {}, size("hidden"), size("hidden_taps"), size("hidden_spacing"), size("outputs")};
  for (const auto& [source, lag] : shape.attr("inputs").cast<Inputs>())
    structure.inputs.push_back({source, lag});
  return structure;
}

py::object describe(NetworkFit fit) {
  Inputs inputs;
  for (const auto& [source, lag] : fit.inputs) inputs.emplace_back(source, lag);
  py::list restarts;
  for (const TrainedNetwork& one : fit.restarts) {
    const std::vector<double> weights(one.weights.begin(), one.weights.end());
    restarts.append(record({{"weights", to_array(weights)},
                            {"hidden", one.hidden},
                            {"outcome", one.outcome},
                            {"kept_epoch", one.kept_epoch},
                            {"training_errors", to_array(one.training_errors)},
                            {"validation_errors", to_array(one.validation_errors)}}));
  }
  const py::object baseline = record({{"level", fit.level},
                                      {"alpha", fit.alpha},
                                      {"drift", fit.drift},
                                      {"seasonal", fit.seasonal},
                                      {"centre", fit.centre},
                                      {"scale", fit.scale}});
  return fit_record(fit.state, fit.fitted,
                    {{"inputs", inputs}, {"restarts", restarts}, {"baseline", baseline}});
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
  bind_enum<TrainerKind>(module, "Trainer",
                         {"backprop", "minibatch", "quickprop", "levenberg_marquardt"});
  bind_enum<TrainingOutcome>(module, "Outcome",
                             {"converged", "validated", "oscillating", "unfinished", "diverged"});
  bind_enum<Selection>(module, "Selection", {"roulette", "rank", "tournament"});
  bind_enum<Crossover>(module, "Crossover", {"one_point", "two_point", "uniform"});
  bind_search(module);
  module.def("remainder", [](const Array& y, const py::dict& settings) {
    const Series values = as_series(y);
    const NetworkOptions options = as_options(settings);
    return to_array(released([&] { return network_remainder(values, options); }));
  });
  module.def("fit", [](const Array& y, const Array& x, const py::dict& settings, py::handle shape,
                       const std::vector<Start>& starts) {
    const NetworkStructure structure = as_structure(shape);
    std::vector<TrainedNetwork> networks(starts.size());
    for (std::size_t at = 0; at < starts.size(); ++at) {
      std::tie(networks[at].hidden, networks[at].weights) = starts[at];
    }
    return describe(
        on_data(y, x, settings, [&](Series values, MatrixView rows, const auto& options) {
          return fit_network(values, rows, structure, options, std::move(networks));
        }));
  });
  module.def("gradient", [](const Array& y, const Array& x, const py::dict& settings,
                            py::handle shape, const std::vector<double>& weights) {
    const NetworkStructure structure = as_structure(shape);
    const auto found =
        on_data(y, x, settings, [&](Series values, MatrixView rows, const auto& options) {
          return network_gradient(values, rows, structure, options, weights);
        });
    return py::make_tuple(found.loss, to_array(found.gradient));
  });
});

}  // namespace
}  // namespace waycast::bindings::neural_family
