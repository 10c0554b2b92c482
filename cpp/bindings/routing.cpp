#include "waycast/routing.hpp"

#include "common.hpp"

namespace waycast::bindings::routing_family {
namespace {

using Indices = py::array_t<std::uint32_t, kPlainLayout>;

// A copy, so that no other thread can change an index after it has been checked.
std::vector<std::uint32_t> as_indices(const Indices& array) {
  return {array.data(), array.data() + array.size()};
}

RoadGraph make_graph(std::size_t nodes, const Indices& tails, const Indices& heads,
                     const Indices& turns_from, const Indices& turns_to, const Array& delays) {
  const auto from = as_indices(turns_from), to = as_indices(turns_to);
  const Series seconds = as_series(delays);
  require(from.size() == seconds.size() && to.size() == seconds.size(),
          "each turn needs two links and a delay");
  const auto starts = as_indices(tails), ends = as_indices(heads);
  return released([&] {
    std::vector<Turn> turns(seconds.size());
    for (std::size_t at = 0; at < turns.size(); ++at) turns[at] = {from[at], to[at], seconds[at]};
    return RoadGraph(nodes, starts, ends, std::move(turns));
  });
}

Array travel_times(const RoadGraph& graph, const LinkTimes& times, const Indices& origins,
                   const Indices& destinations, double depart, std::size_t threads) {
  const auto from = as_indices(origins), to = as_indices(destinations);
  Array seconds({from.size(), to.size()});
  const std::span cells(seconds.mutable_data(), from.size() * to.size());
  released([&] { graph.travel_times(times, from, to, depart, cells, threads); });
  return seconds;
}

const Family kFamily("routing", [](py::module_& module) {
  py::class_<LinkTimes>(module, "LinkTimes")
      .def(py::init([](const Array& seconds, double step) {
        const MatrixView matrix = as_matrix(seconds);
        return released([&] { return LinkTimes(matrix, step); });
      }))
      .def("drive",
           [](const LinkTimes& times, const Array& links, const Array& delays, double depart) {
             const MatrixView routes = as_matrix(links);
             const Series waits = as_series(delays);
             const auto exits = released([&] { return drive(times, routes, waits, depart); });
             return to_array(exits, routes.rows, routes.columns);
           });
  py::class_<RoadGraph>(module, "RoadGraph")
      .def(py::init(&make_graph))
      .def("travel_times", &travel_times)
      .def("fastest_path", [](const RoadGraph& graph, const LinkTimes& times, std::uint32_t origin,
                              std::uint32_t destination, double depart) {
        return released([&] { return graph.fastest_path(times, origin, destination, depart); });
      });
});

}  // namespace
}  // namespace waycast::bindings::routing_family
