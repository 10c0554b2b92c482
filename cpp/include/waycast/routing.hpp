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

  /// When a vehicle that enters `link` at `entry` leaves it.
  double exit(std::size_t link, double entry) const {
    const double position = std::clamp(entry / step_, 0.0, last_knot_);
    const auto knot = static_cast<std::size_t>(position);
    const double* before = &seconds_[knot * links_ + link];
    return entry + (*before + (position - static_cast<double>(knot)) * (before[links_] - *before));
  }

 private:
  std::size_t links_;
  double step_;
  double last_knot_;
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

 private:
  // The search runs over places: the nodes, then the end of each link that has turn delays.
  struct Arc {
    std::uint32_t link;
    std::uint32_t place;
    double delay;
  };

  std::size_t nodes_;
  std::size_t links_;
  std::vector<std::uint32_t> node_of_place_;
  std::vector<std::size_t> first_arc_;
  std::vector<Arc> arcs_;
};

}  // namespace waycast
