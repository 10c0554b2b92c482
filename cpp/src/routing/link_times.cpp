#include <cmath>
#include <numeric>

#include "waycast/error.hpp"
#include "waycast/parallel.hpp"
#include "waycast/routing.hpp"

namespace waycast {
namespace {

// Any sum of such times stays finite.
constexpr double kLongestTime = 1e100;

bool is_duration(double seconds) { return seconds >= 0 && seconds <= kLongestTime; }

}  // namespace

LinkTimes::LinkTimes(MatrixView seconds, double step)
    : links_(seconds.rows), step_(step), last_knot_(static_cast<double>(seconds.columns) - 1) {
  const std::size_t knots = seconds.columns;
  require(links_ > 0 && knots > 0, "link times need at least one link and one moment");
  require(step > 0 && is_duration(step), "the time step must be positive and finite");
  seconds_.resize((knots + 1) * links_);
  // A block of links at a time, so that both layouts stay in the cache.
  constexpr std::size_t kBlock = 64;
  for (std::size_t first = 0; first < links_; first += kBlock) {
    check_interrupt();
    const std::size_t last = std::min(first + kBlock, links_);
    for (std::size_t link = first; link < last; ++link) {
      seconds_[knots * links_ + link] = seconds.data[link * knots + knots - 1];
    }
    for (std::size_t knot = knots; knot-- > 0;) {
      for (std::size_t link = first; link < last; ++link) {
        const double given = seconds.data[link * knots + knot];
        require(is_duration(given), "link times must be finite and not negative");
        seconds_[knot * links_ + link] =
            std::min(given, step + seconds_[(knot + 1) * links_ + link]);
      }
    }
  }
  usual_time_ =
      std::accumulate(seconds_.data(), seconds_.data() + links_, 0.0) / static_cast<double>(links_);
}

std::vector<double> drive(const LinkTimes& times, MatrixView links, Series delays, double depart) {
  require(delays.size() == links.columns, "a route needs one delay for each link");
  require(std::ranges::all_of(delays, is_duration), "delays must be finite and not negative");
  require(std::isfinite(depart), "the departure must be finite");
  const auto last_link = static_cast<double>(times.links() - 1);
  std::vector<double> exits(links.rows * links.columns);
  if (exits.empty()) return exits;
  for (std::size_t row = 0; row < links.rows; ++row) {
    if (row % 1024 == 0) check_interrupt();
    double now = depart;
    for (std::size_t leg = 0; leg < links.columns; ++leg) {
      const double position = links.data[row * links.columns + leg];
      require(position >= 0 && position <= last_link, "a route names a link that does not exist");
      const auto link = static_cast<std::size_t>(position);
      const double share = position - static_cast<double>(link);
      const LinkTimes::Moment moment = times.at(now + delays[leg]);
      now = moment.exit(link);
      if (share > 0) now += share * (moment.exit(link + 1) - now);
      exits[row * links.columns + leg] = now;
    }
  }
  return exits;
}

}  // namespace waycast
