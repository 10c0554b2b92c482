#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "waycast/forecaster.hpp"

namespace waycast {

/// The time that each link takes, by the moment when it is entered.
///
/// Times are given at knots 0, `step`, 2 `step`, ..., run straight between them and stay level
/// outside them. Where waiting for a later knot would leave the link sooner, the knot takes that
/// sooner exit, so entering later never means leaving earlier.
class LinkTimes {
 public:
  /// `seconds` has a row a link and a column a knot.
  LinkTimes(MatrixView seconds, double step);

  std::size_t links() const { return links_; }

  /// The mean over the links at the first knot.
  double usual_time() const { return usual_time_; }

  /// The links as a vehicle finds them that enters at one moment.
  struct Moment {
    double entry;
    double share;
    const double* before;
    const double* after;

    double exit(std::size_t link) const {
      return entry + (before[link] + share * (after[link] - before[link]));
    }
  };

  Moment at(double entry) const {
    const double position = std::clamp(entry / step_, 0.0, last_knot_);
    const auto knot = static_cast<std::size_t>(position);
    const double* before = &seconds_[knot * links_];
    return {entry, position - static_cast<double>(knot), before, before + links_};
  }

 private:
  std::size_t links_;
  double step_;
  double last_knot_;
  double usual_time_ = 0;
  // A row a knot, since a search reads many links at nearly one time. The last row stands twice.
  std::vector<double> seconds_;
};

/// The exit time from each link of a route, for each row of `links`.
///
/// `delays[j]` passes before link j is entered. A fractional link number blends two neighbouring
/// links, which lets the links of `times` be the quantiles of one road.
std::vector<double> drive(const LinkTimes& times, MatrixView links, Series delays, double depart);

/// A delay between two links that meet; an infinite one bans the turn.
struct Turn {
  std::uint32_t from_link;
  std::uint32_t to_link;
  double seconds;
};

/// A directed network. It never changes, so threads can search it at once.
class RoadGraph {
 public:
  RoadGraph(std::size_t nodes, std::span<const std::uint32_t> tails,
            std::span<const std::uint32_t> heads, std::vector<Turn> turns);

  /// The links of the path that arrives first, by time-dependent Dijkstra; nothing if none does.
  std::optional<std::vector<std::uint32_t>> fastest_path(const LinkTimes& times,
                                                         std::uint32_t origin,
                                                         std::uint32_t destination,
                                                         double depart) const;

  /// Fills `seconds`, a row an origin, with the least time to each destination; infinity where no
  /// path leads. Each origin takes one search.
  void travel_times(const LinkTimes& times, std::span<const std::uint32_t> origins,
                    std::span<const std::uint32_t> destinations, double depart,
                    std::span<double> seconds, std::size_t threads = 1) const;

 private:
  template <class Improved, class Settled>
  void search(const LinkTimes& times, std::uint32_t origin, double depart, Improved improved,
              Settled settled) const;

  // The search runs over places: the nodes, then the end of each link that has turn delays.
  struct Arc {
    std::uint32_t link;
    std::uint32_t place;
  };

  std::size_t nodes_;
  std::size_t links_;
  std::vector<std::uint32_t> node_of_turning_place_;
  std::vector<std::uint32_t> first_arc_;
  // First the links by their nodes, then the turns, whose delays follow in the same order.
  std::vector<Arc> arcs_;
  std::vector<double> delays_;
};

}  // namespace waycast
