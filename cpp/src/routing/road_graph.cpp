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

/// A fraction of the median link's time, so that few links begin and end in one bucket.
double bucket_width(const LinkTimes& times, double depart) {
  constexpr std::size_t kSample = 33;
  constexpr double kBucketsPerLink = 2;
  const LinkTimes::Moment moment = times.at(depart);
  std::vector<double> sample;
  for (std::size_t index = 0; index < kSample; ++index) {
    const double seconds = moment.exit(index * times.links() / kSample) - depart;
    if (seconds > 0) sample.push_back(seconds);
  }
  std::ranges::sort(sample);
  return (sample.empty() ? times.usual_time() : sample[sample.size() / 2]) / kBucketsPerLink;
}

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

// Calls `improved(node, place, time, link, previous)` for each sooner way to a place, and ends
// once `settled(time)`: nothing can be reached before that time any more. Since leaving later never
// arrives earlier, the order of the visits does not affect the times.
template <class Improved, class Settled>
void RoadGraph::search(const LinkTimes& times, std::uint32_t origin, double depart,
                       Improved improved, Settled settled) const {
  require(times.links() == links_, "the times belong to another network");
  require(origin < nodes_, kUnknownNode);
  require(std::isfinite(depart), "the departure must be finite");
  std::vector<double> arrivals(first_arc_.size() - 1, kNever);
  ArrivalQueue queue(depart, bucket_width(times, depart));
  arrivals[origin] = depart;
  improved(origin, origin, depart, 0U, origin);
  queue.push(depart, origin);
  struct Visit {
    LinkTimes::Moment moment;
    std::uint32_t place;
    std::uint32_t first_arc;
    std::uint32_t end_arc;
  };
  struct Gain {
    double time;
    Arc arc;
    std::uint32_t previous;
  };
  std::vector<Visit> visits;
  std::vector<Gain> gains;
  // Whether an arc gains cannot be predicted, so the loops below count in place of branching.
  for (std::size_t round = 1;; ++round) {
    if (round % 1024 == 0) check_interrupt();
    const std::span<const ArrivalQueue::Entry> entries = queue.take();
    if (entries.empty() || settled(queue.floor())) return;
    if (visits.size() < entries.size()) visits.resize(2 * entries.size());
    std::size_t due = 0;
    std::size_t arcs = 0;
    for (const auto [time, place] : entries) {
      const Visit visit{times.at(time), place, first_arc_[place], first_arc_[place + 1]};
      visits[due] = visit;
      due += static_cast<std::size_t>(time <= arrivals[place]) &
             static_cast<std::size_t>(visit.first_arc < visit.end_arc);
      arcs += visit.end_arc - visit.first_arc;
    }
    if (gains.size() < arcs) gains.resize(2 * arcs);
    std::size_t gained = 0;
    for (const auto [now, place, first_arc, end_arc] : std::span(visits).first(due)) {
      const bool turning = place >= nodes_;
      for (std::size_t at = first_arc; at < end_arc; ++at) {
        const Arc arc = arcs_[at];
        const double time =
            (turning ? times.at(now.entry + delays_[at - links_]) : now).exit(arc.link);
        const double before = arrivals[arc.place];
        gains[gained] = {time, arc, place};
        gained += static_cast<std::size_t>(time < before);
        arrivals[arc.place] = std::min(time, before);
      }
    }
    for (const auto [time, arc, previous] : std::span(gains).first(gained)) {
      improved(arc.place < nodes_ ? arc.place : node_of_turning_place_[arc.place - nodes_],
               arc.place, time, arc.link, previous);
      queue.push(time, arc.place);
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
  double soonest = kNever;
  search(
      times, origin, depart,
      [&](std::uint32_t node, std::uint32_t place, double time, std::uint32_t link,
          std::uint32_t previous) {
        steps[place] = {link, previous};
        if (node != destination || time >= soonest) return;
        soonest = time;
        end = place;
      },
      [&](double time) { return time > soonest; });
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
    double latest = depart;
    search(
        times, origins[origin], depart,
        [&](std::uint32_t node, std::uint32_t, double time, auto...) {
          const std::size_t column = column_of[node];
          if (column == width) return;
          if (row[column] == kNever) {
            --unreached;
            latest = std::max(latest, time);
          }
          row[column] = std::min(row[column], time - depart);
        },
        [&](double time) { return unreached == 0 && time > latest; });
    for (std::size_t column = 0; column < width; ++column) {
      row[column] = row[column_of[destinations[column]]];
    }
  });
}

}  // namespace waycast
