#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "routing/arrival_queue.hpp"
#include "waycast/error.hpp"
#include "waycast/parallel.hpp"
#include "waycast/routing.hpp"

namespace waycast {
namespace {

constexpr std::size_t kMostItems = 100'000'000;
constexpr double kNever = std::numeric_limits<double>::infinity();
constexpr const char* kUnknownNode = "the path names a node that does not exist";

}  // namespace

RoadGraph::RoadGraph(std::size_t nodes, std::span<const std::uint32_t> tails,
                     std::span<const std::uint32_t> heads, std::vector<Turn> turns)
    : nodes_(nodes), links_(tails.size()) {
  require(heads.size() == links_, "each link needs both its ends");
  require(nodes <= kMostItems && links_ <= kMostItems, "the network is too large");
  const auto is_node = [&](std::uint32_t node) { return node < nodes; };
  require(std::ranges::all_of(tails, is_node) && std::ranges::all_of(heads, is_node),
          "a link names a node that does not exist");

  const auto links_of = [](const Turn& turn) { return std::pair(turn.from_link, turn.to_link); };
  std::ranges::sort(turns, {}, links_of);
  std::vector<std::uint32_t> place_after(heads.begin(), heads.end());
  std::vector<std::uint32_t> turning_links;
  for (const Turn& turn : turns) {
    require(turn.from_link < links_ && turn.to_link < links_ &&
                heads[turn.from_link] == tails[turn.to_link],
            "a turn must join two links that meet");
    require(turn.seconds >= 0, "a turn delay must not be negative");
    if (place_after[turn.from_link] < nodes) {
      place_after[turn.from_link] = static_cast<std::uint32_t>(nodes + turning_links.size());
      node_of_turning_place_.push_back(heads[turn.from_link]);
      turning_links.push_back(turn.from_link);
    }
  }

  first_arc_.assign(nodes + 1, 0);
  for (const std::uint32_t tail : tails) ++first_arc_[tail + 1];
  std::partial_sum(first_arc_.begin(), first_arc_.end(), first_arc_.begin());
  std::vector<std::uint32_t> free_arc = first_arc_;
  arcs_.resize(links_);
  for (std::uint32_t link = 0; link < links_; ++link) {
    arcs_[free_arc[tails[link]]++] = {link, place_after[link]};
  }
  for (const std::uint32_t link : turning_links) {
    check_interrupt();
    for (std::size_t at = first_arc_[heads[link]]; at < first_arc_[heads[link] + 1]; ++at) {
      const Arc arc = arcs_[at];
      const std::pair wanted(link, arc.link);
      const auto turn = std::ranges::lower_bound(turns, wanted, {}, links_of);
      const double delay = turn != turns.end() && links_of(*turn) == wanted ? turn->seconds : 0;
      if (delay == kNever) continue;
      arcs_.push_back(arc);
      delays_.push_back(delay);
    }
    require(arcs_.size() <= 2 * kMostItems, "the network has too many possible turns");
    first_arc_.push_back(static_cast<std::uint32_t>(arcs_.size()));
  }
}

// Calls `improved(place, link, previous)` for each sooner way to a place, and
// `settled(node, place, time)` for the places in order of arrival, until that returns true.
template <class Improved, class Settled>
void RoadGraph::search(const LinkTimes& times, std::uint32_t origin, double depart,
                       Improved improved, Settled settled) const {
  require(times.links() == links_, "the times belong to another network");
  require(origin < nodes_, kUnknownNode);
  require(std::isfinite(depart), "the departure must be finite");
  std::vector<double> arrivals(first_arc_.size() - 1, kNever);
  // The search waits mostly on memory, so a place's data is fetched before its turn.
  const auto admit = [&](const ArrivalQueue::Entry& entry) {
    if (entry.time > arrivals[entry.place]) return false;
    if (const std::size_t first = first_arc_[entry.place]; first < arcs_.size()) {
      const LinkTimes::Moment moment = times.at(entry.time);
      __builtin_prefetch(moment.before + arcs_[first].link);
      __builtin_prefetch(moment.after + arcs_[first].link);
    }
    return true;
  };
  ArrivalQueue queue(depart, times.usual_time());
  arrivals[origin] = depart;
  queue.push(depart, origin);
  for (std::size_t visits = 1; const auto entry = queue.pop(admit); ++visits) {
    if (visits % 65536 == 0) check_interrupt();
    const std::uint32_t place = entry->place;
    if (entry->time > arrivals[place]) continue;
    const bool turning = place >= nodes_;
    const std::uint32_t node = turning ? node_of_turning_place_[place - nodes_] : place;
    if (settled(node, place, entry->time)) return;
    const LinkTimes::Moment now = times.at(entry->time);
    for (std::size_t at = first_arc_[place], end = first_arc_[place + 1]; at < end; ++at) {
      const Arc arc = arcs_[at];
      const double arrival =
          (turning ? times.at(now.entry + delays_[at - links_]) : now).exit(arc.link);
      if (arrival < arrivals[arc.place]) {
        arrivals[arc.place] = arrival;
        improved(arc.place, arc.link, place);
        queue.push(arrival, arc.place);
      }
    }
  }
}

std::optional<std::vector<std::uint32_t>> RoadGraph::fastest_path(const LinkTimes& times,
                                                                  std::uint32_t origin,
                                                                  std::uint32_t destination,
                                                                  double depart) const {
  require(destination < nodes_, kUnknownNode);
  struct Step {
    std::uint32_t link;
    std::uint32_t previous;
  };
  std::vector<Step> steps(first_arc_.size() - 1);
  std::optional<std::uint32_t> end;
  search(
      times, origin, depart,
      [&](std::uint32_t place, std::uint32_t link, std::uint32_t previous) {
        steps[place] = {link, previous};
      },
      [&](std::uint32_t node, std::uint32_t place, double) {
        if (node == destination) end = place;
        return end.has_value();
      });
  if (!end) return std::nullopt;
  std::vector<std::uint32_t> path;
  for (std::uint32_t at = *end; at != origin; at = steps[at].previous) {
    path.push_back(steps[at].link);
  }
  std::ranges::reverse(path);
  return path;
}

void RoadGraph::travel_times(const LinkTimes& times, std::span<const std::uint32_t> origins,
                             std::span<const std::uint32_t> destinations, double depart,
                             std::span<double> seconds, std::size_t threads) const {
  const std::size_t width = destinations.size();
  require(seconds.size() == origins.size() * width, "the matrix needs a cell for each pair");
  // A destination that is named twice is searched for in its first column only.
  std::vector<std::size_t> column_of(nodes_, width);
  std::size_t distinct = 0;
  for (std::size_t column = 0; column < width; ++column) {
    require(destinations[column] < nodes_, kUnknownNode);
    if (column_of[destinations[column]] < width) continue;
    column_of[destinations[column]] = column;
    ++distinct;
  }
  parallel_for(origins.size(), threads, [&](std::size_t origin, std::size_t) {
    check_interrupt();
    const std::span<double> row = seconds.subspan(origin * width, width);
    std::ranges::fill(row, kNever);
    std::size_t unreached = distinct;
    search(
        times, origins[origin], depart, [](auto...) {},
        [&](std::uint32_t node, std::uint32_t, double time) {
          if (const std::size_t column = column_of[node]; column < width && row[column] == kNever) {
            row[column] = time - depart;
            --unreached;
          }
          return unreached == 0;
        });
    for (std::size_t column = 0; column < width; ++column) {
      row[column] = row[column_of[destinations[column]]];
    }
  });
}

}  // namespace waycast
