#include "pooled/seasons.hpp"

#include <algorithm>
#include <cmath>

#include "pooled/stored.hpp"

namespace waycast::pooled {
namespace {

constexpr float kUnknown = std::numeric_limits<float>::quiet_NaN();

constexpr std::array<float, kMostDepth> fading(float rate) {
  std::array<float, kMostDepth> weights{1};
  for (std::size_t age = 1; age < kMostDepth; ++age) weights[age] = weights[age - 1] * rate;
  return weights;
}

}  // namespace

SeasonHistory::SeasonHistory(PooledSeasons seasons, std::optional<std::size_t> start)
    : seasons_(seasons),
      dated_(start.has_value()),
      next_{start.value_or(0) % seasons.length, start.value_or(0) / seasons.length % kWeek} {
  set_rows(std::vector<float>(size(), kUnknown));
  weigh_days();
}

SeasonHistory::SeasonHistory(PooledSeasons seasons, Reader& reader)
    : seasons_(seasons),
      dated_(reader.count(1) == 1),
      next_{reader.count(seasons.length - 1), reader.count(kWeek - 1)} {
  set_rows(read_floats<std::vector<float>>(reader, size()));
  distances_ = read_record<Distances>(reader);
  apart_ = read_record<ByDays>(reader);
  compared_ = read_record<ByDays>(reader);
  weigh_days();
}

void SeasonHistory::set_rows(const std::vector<float>& values) {
  for (std::size_t slot = 0; !values.empty() && slot < seasons_.length; slot += kRowsInPage) {
    const std::size_t end = std::min(slot + kRowsInPage, seasons_.length);
    pages_.emplace_back(
        std::vector<float>(values.data() + row(slot) - 1, values.data() + row(end)));
  }
}

void SeasonHistory::save(Writer& writer) const {
  writer.count(dated_ ? 1 : 0);
  writer.count(next_.slot);
  writer.count(next_.day);
  std::vector<float> values(pages_.empty() ? 0 : 1, kUnknown);
  for (const auto& page : pages_) values.insert(values.end(), page->begin() + 1, page->end());
  write_floats(writer, values.data(), values.size());
  write_floats(writer, &distances_);
  write_floats(writer, &apart_);
  write_floats(writer, &compared_);
}

// Days of many steps would make a state large.
std::size_t SeasonHistory::depth() const {
  return seasons_.weekly && seasons_.length <= 144 ? kMostDepth : kMostDepth / 2;
}

SeasonHistory::Place SeasonHistory::place(std::size_t ahead) const {
  const std::size_t at = next_.slot + ahead;
  if (at < seasons_.length) return {at, next_.day};
  return {at % seasons_.length, (next_.day + at / seasons_.length) % kWeek};
}

void SeasonHistory::push(float value) {
  static const auto remember = WAYCAST_KERNEL(pooled_remember);
  if (pages_.empty()) return;
  const float rate = 1 / (1 + 0.25F * static_cast<float>(seasons_.length));
  std::vector<float>& page = pages_[next_.slot / kRowsInPage].edit();
  remember(value, rate, depth(), &page[row(next_.slot % kRowsInPage)], distances_);
  if (++next_.slot < seasons_.length) return;
  if (seasons_.weekly) compare_days();
  std::ranges::fill(distances_.sums, 0.0F);
  std::ranges::fill(distances_.counts, 0.0F);
  next_ = {0, (next_.day + 1) % kWeek};
  if (seasons_.weekly) weigh_days();
}

void SeasonHistory::compare_days() {
  constexpr float kMemory = 24;
  const std::size_t day = next_.day;
  for (std::size_t age = 0; age < 2 * kWeek; ++age) {
    if (2 * distances_.counts[age] < static_cast<float>(seasons_.length)) continue;
    const std::size_t other = (day + 2 * kWeek - 1 - age) % kWeek;
    const float count = std::min(compared_[day][other] + 1, kMemory);
    // A mean of logarithms, which one odd day does not spoil.
    const float distance = std::log(distances_.sums[age] / distances_.counts[age] + 1e-12F);
    apart_[day][other] += (distance - apart_[day][other]) / count;
    apart_[other][day] = apart_[day][other];
    compared_[day][other] = compared_[other][day] = count;
  }
}

// Until days have been compared, the calendar keeps working days and weekends apart.
void SeasonHistory::weigh_days() {
  const float prior = dated_ ? 1 : 0.1F;
  for (std::size_t day = 0; seasons_.weekly && day < kWeek; ++day) {
    float nearest = HUGE_VALF;
    for (std::size_t other = 0; other < kWeek; ++other) {
      if (compared_[day][other] > 0) nearest = std::min(nearest, apart_[day][other]);
    }
    for (std::size_t other = 0; other < kWeek; ++other) {
      const float count = compared_[day][other];
      const float found = count > 0 ? 2.5F * (apart_[day][other] - nearest) : 0;
      const float expected = dated_ && (day < 5) != (other < 5) ? 8 : 0;
      const float penalty = (count * found + prior * expected) / (count + prior);
      likeness_[day][other] = day == other ? 1 : std::exp(-std::min(penalty, 12.0F));
    }
  }
  today_ = weights(next_.day, 0);
}

SeasonWeights SeasonHistory::weights(std::size_t day, std::size_t skipped) const {
  static constexpr ByAge kLikeDays = fading(0.96F), kPlainDays = fading(0.75F);
  static constexpr ByAge kLike = fading(0.8F), kRecent = fading(0.5F), kPlain = fading(0.9F);
  SeasonWeights out;
  std::ranges::copy(seasons_.weekly ? kPlainDays : kPlain, out.plain);
  if (!seasons_.weekly) {
    std::ranges::copy(kLike, out.like);
    std::ranges::copy(kRecent, out.recent);
    return out;
  }
  std::size_t other = (day + kWeek - 1 - skipped % kWeek) % kWeek;
  for (std::size_t age = 0; age < kMostDepth; ++age) {
    out.like[age] = kLikeDays[age] * likeness_[day][other];
    out.recent[age] = other == day ? kLikeDays[age] : 0.02F * out.like[age];
    other = other == 0 ? kWeek - 1 : other - 1;
  }
  return out;
}

Usual SeasonHistory::usual(std::size_t ahead) const {
  static const auto weigh = WAYCAST_KERNEL(pooled_usual);
  if (pages_.empty()) return {};
  const std::size_t length = seasons_.length;
  const std::size_t skipped = ahead < length ? 0 : ahead / length;
  const std::size_t within = ahead - skipped * length;
  const auto [slot, day] = place(ahead);
  PastSeasons past;
  past.depth = depth();
  past.reach = std::clamp<std::size_t>(length / 96, 1, kMostReach);
  for (std::size_t tap = 0; tap <= 2 * past.reach; ++tap) {
    std::size_t at = slot + tap + length - past.reach;
    while (at >= length) at -= length;
    // A neighbour on the other side of the present has been moved on a season more, or less.
    past.rows[tap] = pages_[at / kRowsInPage]->data() + row(at % kRowsInPage) +
                     (within + tap < past.reach ? 1 : 0) -
                     (within + tap >= length + past.reach ? 1 : 0);
  }
  if (next_.slot + ahead < length) return weigh(past, today_, distances_.fading);
  ByAge distances;
  for (std::size_t age = 0; age < past.depth; ++age) {
    std::size_t lag = age + skipped;
    if (lag >= past.depth) lag -= ((lag - past.depth) / kWeek + 1) * kWeek;
    distances[age] = distances_.fading[lag];
  }
  return weigh(past, weights(day, skipped), distances.data());
}

}  // namespace waycast::pooled
