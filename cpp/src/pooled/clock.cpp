#include "pooled/clock.hpp"

#include <algorithm>
#include <cstdint>

#include "waycast/error.hpp"

namespace waycast::pooled {
namespace {

// A day of seconds.
constexpr std::ptrdiff_t kMostShift = 86400;

}  // namespace

Clock::Clock(const std::vector<ClockChange>& changes) : changes_(changes.rbegin(), changes.rend()) {
  for (const ClockChange& change : changes) {
    require(-kMostShift <= change.shift && change.shift <= kMostShift,
            "a clock can change by at most 86,400 steps");
  }
}

Clock::Clock(Reader& reader) : now_(reader.count(INT64_MAX)), waiting_(reader.count(UINT32_MAX)) {
  for (const std::size_t at : reader.counts(SIZE_MAX)) {
    changes_.push_back(
        {at, static_cast<std::ptrdiff_t>(reader.count(2 * kMostShift)) - kMostShift});
  }
}

void Clock::save(Writer& writer) const {
  writer.count(now_);
  writer.count(waiting_);
  writer.count(changes_.size());
  for (const ClockChange& change : changes_) writer.count(change.at);
  for (const ClockChange& change : changes_) {
    writer.count(static_cast<std::size_t>(change.shift + kMostShift));
  }
}

std::ptrdiff_t Clock::lead(std::size_t ahead) const {
  auto lead = static_cast<std::ptrdiff_t>(ahead) - static_cast<std::ptrdiff_t>(waiting_);
  for (auto change = changes_.rbegin(); change != changes_.rend() && change->at <= now_ + ahead;
       ++change) {
    lead += change->shift;
  }
  return lead;
}

std::size_t Clock::slots(std::size_t ahead) const {
  return static_cast<std::size_t>(std::max<std::ptrdiff_t>(lead(ahead), 0));
}

std::size_t Clock::advance() {
  const std::ptrdiff_t moved = lead(1);
  waiting_ = static_cast<std::size_t>(std::max<std::ptrdiff_t>(-moved, 0));
  ++now_;
  while (!changes_.empty() && changes_.back().at <= now_) changes_.pop_back();
  return static_cast<std::size_t>(std::max<std::ptrdiff_t>(moved, 0));
}

}  // namespace waycast::pooled
