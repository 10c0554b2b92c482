#include "waycast/intake.hpp"

#include "live/feed.hpp"
#include "live/plain_fields.hpp"
#include "waycast/error.hpp"
#include "waycast/parallel.hpp"

namespace waycast::live {
namespace {

constexpr std::size_t kLeadingColumns = 4;
constexpr std::size_t kMostDoubted = 64;
// Feeds that were heard this few steps before a leap have a say in it.
constexpr std::int64_t kRecentSteps = 12;
// A leap that a single row can make, where no other feed has a say.
constexpr std::int64_t kShortLeap = 24;
// Rows from beyond a leap, for this many steps and in several ticks, bear it out.
constexpr std::int64_t kInsistence = 3;
constexpr std::size_t kFeedsInTask = 256;

// Sorts the rows out by feed. A row with no usable reading stays, as NaN, for its time.
std::vector<Delivery> deliveries_of(const States& feeds, MatrixView rows) {
  std::vector<Delivery> deliveries(feeds.size());
  for (std::size_t at = 0; at < rows.rows; ++at) {
    const double* cells = rows.row(at);
    require(rows.columns >= kLeadingColumns, "a row needs a feed, a step, a time and a reading");
    const double place = cells[0], step = cells[1], offset = cells[2], y = cells[3];
    require(place >= 0 && place < static_cast<double>(feeds.size()), "there is no such feed");
    const Feed& feed = as_feed(*feeds[static_cast<std::size_t>(place)]);
    require(rows.columns - kLeadingColumns >= feed.covariates(), "the rows lack covariates");
    Delivery& delivery = deliveries[static_cast<std::size_t>(place)];
    if (step > kFarthestStep) {
      ++delivery.future;
    } else if (!(step >= -kFarthestStep) || std::isnan(offset)) {
      ++delivery.invalid;
    } else {
      const bool usable = std::abs(y) <= kLargestValue && (y > 0 || !feed.rules().positive);
      Row row{static_cast<std::int64_t>(step), offset, usable ? y : kMissing, {}};
      for (const double x : Series(cells + kLeadingColumns, feed.covariates())) {
        row.x.push_back(std::abs(x) <= kLargestValue ? x : kMissing);
      }
      delivery.rows.push_back(std::move(row));
    }
  }
  return deliveries;
}

// The time that the rows show. One row from tomorrow must not move the clock, but a whole feed that
// comes back after an outage must. Rows that were doubted, and are now borne out, are delivered.
std::int64_t time_shown(const States& feeds, std::vector<Delivery>& deliveries, std::int64_t clock,
                        std::int64_t stride) {
  std::vector<std::int64_t> steps, latest;
  for (std::size_t at = 0; at < feeds.size(); ++at) {
    const Feed& feed = as_feed(*feeds[at]);
    const double silence = std::fmin(std::fmax(feed.habits().silence, 0), kFarthestStep);
    const bool heard = !std::isnan(feed.habits().last);
    latest.push_back(heard ? feed.step() - static_cast<std::int64_t>(silence) : INT64_MIN);
    for (const Row& row : deliveries[at].rows) {
      if (row.step > clock) steps.push_back(row.step);
      latest.back() = std::max(latest.back(), row.step);
    }
  }
  const auto is_near = [&](std::int64_t step) { return step - clock <= stride; };
  if (!steps.empty() && std::ranges::all_of(steps, is_near)) return std::ranges::max(steps);

  // While the clock stands still, what was doubted before counts too.
  const bool stands = std::ranges::none_of(steps, is_near);
  const std::int64_t newest = steps.empty() ? clock : std::ranges::max(steps);
  std::vector<std::int64_t> insisted{newest};
  for (std::size_t at = 0; stands && at < feeds.size(); ++at) {
    const auto& doubted = as_feed(*feeds[at]).doubted();
    deliveries[at].rows.insert(deliveries[at].rows.begin(), doubted.begin(), doubted.end());
    deliveries[at].future -= static_cast<double>(doubted.size());
    for (const Row& row : doubted) {
      steps.push_back(row.step);
      latest[at] = std::max(latest[at], row.step);
      if (row.step < newest && newest - row.step <= kRecentSteps) insisted.push_back(row.step);
    }
  }
  for (auto* list : {&steps, &latest, &insisted}) std::ranges::sort(*list);
  insisted.erase(std::unique(insisted.begin(), insisted.end()), insisted.end());
  const std::int64_t limit = clock + kLongestLeap;
  if (std::ssize(insisted) >= kInsistence && newest <= limit) return newest;

  for (auto step = steps.begin(); step != steps.end() && *step <= limit; ++step) {
    if (!is_near(*step)) {
      const auto first_ahead = std::ranges::lower_bound(latest, *step);
      const auto behind = first_ahead - std::ranges::lower_bound(latest, clock - kRecentSteps);
      const auto ahead = latest.end() - first_ahead;
      const bool alone = ahead == 1 && *step == steps.back() && *step - clock > kShortLeap;
      if (ahead <= behind || alone) break;
    }
    clock = std::max(clock, *step);
  }
  return clock;
}

// Counts the rows past `now` as from the future, and those with no reading as invalid.
void set_aside(Delivery& delivery, std::int64_t now, bool doubt) {
  std::erase_if(delivery.rows, [&](const Row& row) {
    if (row.step > now) {
      ++delivery.future;
      if (doubt) delivery.doubted.push_back(row);
      return true;
    }
    if (std::isnan(row.y)) ++delivery.invalid;
    return std::isnan(row.y) && row.x.empty();
  });
  const auto spare = std::ssize(delivery.doubted) - static_cast<std::ptrdiff_t>(kMostDoubted);
  if (spare > 0) delivery.doubted.erase(delivery.doubted.begin(), delivery.doubted.begin() + spare);
}

}  // namespace
}  // namespace waycast::live

namespace waycast {

States observe(const States& feeds, const Tick& tick) {
  using namespace live;
  require(!feeds.empty(), "there is no feed");
  std::int64_t clock = INT64_MIN;
  for (const auto& feed : feeds) clock = std::max(clock, as_feed(*feed).step());
  auto deliveries = deliveries_of(feeds, tick.rows);
  const auto stride = static_cast<std::int64_t>(as_feed(*feeds[0]).rules().lateness) + 1;
  const std::int64_t now =
      tick.now ? std::max(*tick.now, clock) : time_shown(feeds, deliveries, clock, stride);
  require(now <= clock + kLongestLeap && static_cast<double>(now) <= kFarthestStep,
          "now lies over a million steps ahead; check it, or fit the models again");
  // A step that is still collecting rows lies one ahead of a clock that was given.
  const std::int64_t last_open = tick.now ? now + 1 : now;

  States later = feeds;
  const std::size_t tasks = (feeds.size() + kFeedsInTask - 1) / kFeedsInTask;
  parallel_for(tasks, tick.threads, [&](std::size_t task, std::size_t /*worker*/) {
    const std::size_t end = std::min((task + 1) * kFeedsInTask, feeds.size());
    for (std::size_t at = task * kFeedsInTask; at < end; ++at) {
      const Feed& feed = as_feed(*feeds[at]);
      Delivery& delivery = deliveries[at];
      set_aside(delivery, last_open, !tick.now);
      const bool idle = delivery.rows.empty() && delivery.future == 0 && delivery.invalid == 0 &&
                        delivery.doubted.size() == feed.doubted().size();
      if (idle && feed.step() == now && feed.recording() == tick.record) continue;
      check_interrupt();
      auto copy = std::make_shared<Feed>(feed);
      if (copy->receive(std::move(delivery), now, tick.record)) later[at] = std::move(copy);
    }
  });
  return later;
}

}  // namespace waycast
