#pragma once

#include <cmath>
#include <vector>

#include "core/series.hpp"

namespace waycast {

/// The places in the season at which there is any observation, in order: six of a six-day week.
inline std::vector<std::size_t> observed_places(Series y, std::size_t season_length) {
  std::vector<std::size_t> places;
  for (std::size_t place = 0; place < season_length && place < y.size(); ++place) {
    std::size_t t = place;
    while (t < y.size() && std::isnan(y[t])) t += season_length;
    if (t < y.size()) places.push_back(place);
  }
  return places;
}

/// How often those places were observed, on average; 0 unless there are two of them to compare.
inline double seasons_observed(Series y, std::size_t season_length) {
  const std::size_t places = observed_places(y, season_length).size();
  if (places < 2 || season_length > y.size() / 2) return 0;
  return static_cast<double>(count_observed(y)) / static_cast<double>(places);
}

}  // namespace waycast
