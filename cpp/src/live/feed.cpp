#include "live/feed.hpp"

#include <tuple>
#include <utility>

#include "core/buffers.hpp"
#include "live/plain_fields.hpp"
#include "waycast/error.hpp"

namespace waycast::live {
namespace {

constexpr std::size_t kMostLateness = 10'000;
// A newcomer is fitted after two seasons, and again each time that its age has doubled.
constexpr double kNewcomerFits = 4;
constexpr double kLeastFirstAge = 24;
// The log holds a season, within these bounds, for a refit whose history ends a little early.
constexpr double kShortestLog = 32, kLongestLog = 288;
// The base lags the settled step by no more than this, which the log always holds.
constexpr std::int64_t kLongestLag = 16;

const Restorer kFeedRestorer(Feed::kKind, [](Reader& reader) -> std::unique_ptr<Forecaster> {
  return std::make_unique<Feed>(reader);
});

// NaN sorts last, and equals itself.
auto key_of(double value) { return std::pair(std::isnan(value), std::isnan(value) ? 0 : value); }

bool same_row(const Row& a, const Row& b) {
  return a.step == b.step && a.offset == b.offset && key_of(a.y) == key_of(b.y) &&
         std::ranges::equal(a.x, b.x, {}, key_of, key_of);
}

// Rows of one moment go by value, so that sums round alike whatever order they came in. Where the
// last one counts, they stay as they came.
bool comes_before(const Row& a, const Row& b, Merge merge) {
  if (a.step != b.step || a.offset != b.offset || merge == Merge::kLast) {
    return std::tie(a.step, a.offset) < std::tie(b.step, b.offset);
  }
  if (key_of(a.y) != key_of(b.y)) return key_of(a.y) < key_of(b.y);
  return std::ranges::lexicographical_compare(a.x, b.x, {}, key_of, key_of);
}

double merged(std::span<const Row> rows, std::size_t column, Merge merge) {
  double total = 0, count = 0, last = kMissing;
  for (const Row& row : rows) {
    const double value = column == 0 ? row.y : row.x[column - 1];
    if (std::isnan(value)) continue;
    total += value;
    last = value;
    ++count;
  }
  if (count == 0 || merge == Merge::kLast) return last;
  // A covariate such as a price is not a quantity.
  return merge == Merge::kSum && column == 0 ? total : total / count;
}

void write_rows(Writer& writer, const std::vector<Row>& rows) {
  writer.count(rows.size());
  for (const Row& row : rows) {
    for (const double value : {static_cast<double>(row.step), row.offset, row.y}) {
      writer.number(value);
    }
    writer.numbers(row.x);
  }
}

std::vector<Row> read_rows(Reader& reader, std::size_t width) {
  std::vector<Row> rows;
  for (std::size_t left = reader.count(SIZE_MAX); left > 0; --left) {
    rows.push_back({read_step(reader), reader.number(), reader.number(), reader.numbers(width)});
    Reader::expect(!std::isnan(rows.back().offset));
  }
  return rows;
}

}  // namespace

const Feed& as_feed(const Forecaster& state) {
  require(state.kind() == Feed::kKind, "the state is not that of a feed");
  return static_cast<const Feed&>(state);
}

Feed::Feed(const Start& start, IntakeRules rules, Series log, bool newcomer)
    : rules_(rules), base_(Screen(start)), settled_(start.step), log_(log.begin(), log.end()) {
  require(rules.lateness <= kMostLateness, "the lateness is too long");
  counts_.fits = newcomer ? 0 : kNewcomerFits;
}

Feed::Feed(Reader& reader)
    : rules_{reader.count(kMostLateness), static_cast<Merge>(reader.count(2)), reader.count(1) == 1,
             reader.count(1) == 1},
      base_(Screen(reader)),
      settled_(base_->step()),
      rows_(read_rows(reader, base_->covariates().size())),
      doubted_(read_rows(reader, base_->covariates().size())),
      log_(reader.numbers()),
      counts_(read_record<Counts>(reader)) {
  const auto open = static_cast<std::int64_t>(reader.count(rules_.lateness + 1));
  Reader::expect(log_.size() % (1 + base_->covariates().size()) == 0 &&
                 std::ranges::is_sorted(rows_, {}, &Row::step) && counts_.fits >= 0 &&
                 counts_.fits <= kNewcomerFits && !(std::abs(counts_.joined) > kFarthestStep));
  catch_up(settled_ + open);
}

void Feed::save(Writer& writer) const {
  writer.count(rules_.lateness);
  writer.count(static_cast<std::size_t>(rules_.merge));
  writer.count(rules_.zero_gaps ? 1 : 0);
  writer.count(rules_.positive ? 1 : 0);
  Screen settled = *base_;
  settled.replay(log_, settled_);
  settled.save(writer);
  write_rows(writer, rows_);
  write_rows(writer, doubted_);
  writer.numbers(log_);
  write_record(writer, counts_);
  writer.count(static_cast<std::size_t>(step() - settled_));
}

void Feed::merge_step(std::int64_t step, bool begun, double* cells) const {
  const auto rows = std::ranges::equal_range(rows_, step, {}, &Row::step);
  for (std::size_t k = 0; k <= covariates(); ++k) cells[k] = merged(rows, k, rules_.merge);
  if (rules_.zero_gaps && (begun || !is_young()) && std::isnan(cells[0])) cells[0] = 0;
}

void Feed::settle(std::int64_t until) {
  if (until <= settled_) return;
  const std::size_t stride = 1 + covariates(), logged = log_.size();
  log_.reserve(logged + static_cast<std::size_t>(until - settled_) * stride);
  log_.resize(logged + static_cast<std::size_t>(until - settled_) * stride);
  for (double* cells = &log_[logged]; settled_ < until; cells += stride) {
    merge_step(++settled_, !std::isnan(counts_.joined), cells);
    if (is_young() && std::isnan(counts_.joined) && !std::isnan(cells[0])) {
      counts_.joined = static_cast<double>(settled_);
    }
  }
  rows_.erase(rows_.begin(), std::ranges::upper_bound(rows_, settled_, {}, &Row::step));
  for (auto* later : {&next_base_, &present_}) {
    if (*later && (**later)->step() <= settled_) base_ = *std::exchange(*later, std::nullopt);
  }
  if (!present_ || settled_ - base_->step() > kLongestLag) bring_base_up();
}

void Feed::bring_base_up() {
  if (base_->step() < settled_) base_.edit().replay(log_, settled_);
}

void Feed::catch_up(std::int64_t now) {
  if (!present_) bring_base_up();
  if (step() >= now) return;
  if (!present_) present_ = base_;
  Screen& screen = present_->edit();
  Scratch cells(1 + covariates());
  while (screen.step() < now) {
    merge_step(screen.step() + 1, !std::isnan(screen.habits().last), cells.data());
    screen.take(cells[0], cells.data() + 1);
  }
  if (!next_base_) next_base_ = present_;
}

void Feed::trim_log() {
  const std::size_t stride = 1 + covariates();
  double kept = std::fmin(std::fmax(base_->habits().season, kShortestLog), kLongestLog);
  if (is_young()) kept = std::fmax(static_cast<double>(settled_) - counts_.joined + 1, 0);
  if (recording_) kept = std::max(kept, static_cast<double>(kLongestLeap));
  if (kept * static_cast<double>(stride) >= static_cast<double>(log_.size())) return;
  log_.erase(log_.begin(), log_.end() - static_cast<std::ptrdiff_t>(kept) * std::ptrdiff_t(stride));
  if (log_.capacity() > 4 * log_.size() + 64) log_.shrink_to_fit();
}

void Feed::push(double y, const double* x) {
  settle(step());
  base_.edit().pass(y, x);
  ++settled_;
  std::erase_if(rows_, [&](const Row& row) { return row.step <= step(); });
  if (is_young() && std::isnan(counts_.joined) && !std::isnan(y)) {
    counts_.joined = static_cast<double>(step());
  }
  log_.push_back(y);
  log_.insert(log_.end(), base_->covariates().begin(), base_->covariates().end());
  if (step() % 32 == 0) trim_log();
}

bool Feed::was_logged(const Row& row) const {
  const std::size_t stride = 1 + covariates();
  const auto back = static_cast<std::size_t>(settled_ - row.step) + 1;
  return back <= log_.size() / stride && log_[log_.size() - back * stride] == row.y;
}

bool Feed::receive(Delivery delivery, std::int64_t now, bool record) {
  require(now - settled_ <= 2 * kLongestLeap,
          "a series ends over a million steps before the clock; fit it again");
  bool changed = now != step() || record != recording_ || delivery.future != 0 ||
                 delivery.invalid != 0 || !doubted_.empty();
  recording_ = record;
  counts_.future += delivery.future;
  counts_.invalid += delivery.invalid;
  doubted_ = std::move(delivery.doubted);
  const auto before = [&](const Row& a, const Row& b) { return comes_before(a, b, rules_.merge); };
  const auto earlier = [](const Row& a, const Row& b) { return comes_before(a, b, Merge::kLast); };
  if (delivery.rows.size() > 1) std::ranges::stable_sort(delivery.rows, before);
  for (Row& row : delivery.rows) {
    if (row.step <= settled_) {
      if (was_logged(row)) continue;
      ++counts_.late;
    } else {
      const auto [first, last] = std::equal_range(rows_.begin(), rows_.end(), row, earlier);
      const auto repeats = [&](const Row& other) { return same_row(row, other); };
      if (rules_.merge != Merge::kSum && std::any_of(first, last, repeats)) continue;
      if (next_base_ && row.step <= (*next_base_)->step()) next_base_.reset();
      if (row.step <= step()) present_ = next_base_;
      rows_.insert(std::upper_bound(first, last, row, before), std::move(row));
    }
    changed = true;
  }
  settle(now - static_cast<std::int64_t>(rules_.lateness) - 1);
  catch_up(now);
  trim_log();
  if (rows_.capacity() > 4 * rows_.size() + 64) rows_.shrink_to_fit();
  return changed;
}

void Feed::restart(const Start& start) {
  const std::int64_t now = step();
  require(start.step <= now && now - start.step <= kLongestLeap,
          "the new model must end by the feed's own time, and not a million steps before it");
  counts_.fits = due() == start.step ? counts_.fits + 1 : kNewcomerFits;
  settle(start.step);
  bring_base_up();
  base_.edit().restart(start, log_);
  next_base_.reset();
  present_.reset();
  catch_up(now);
  trim_log();
}

bool Feed::is_young() const { return counts_.fits < kNewcomerFits; }

// It waits until any reading that was held back by then has been decided.
std::optional<std::int64_t> Feed::due() const {
  if (!is_young()) return std::nullopt;
  const double age = std::max(2 * base_->habits().season, kLeastFirstAge);
  const double last = counts_.joined + age * std::exp2(counts_.fits) - 1;
  if (!(last + kLongestHold <= static_cast<double>(settled_))) return std::nullopt;
  return static_cast<std::int64_t>(last);
}

Health Feed::health() const {
  Health health = present().health();
  health.late = counts_.late;
  health.future = counts_.future;
  health.invalid += counts_.invalid;
  health.due = due();
  if (counts_.fits == 0 && std::isnan(health.habits.last)) {
    health.status = Status::kWaiting;
  } else if (counts_.fits == 0 &&
             (health.status == Status::kWell || health.status == Status::kDrifting)) {
    health.status = Status::kNew;
  }
  return health;
}

Memory Feed::memory() const {
  Memory memory{0, {}, present().wild_steps(), present().covariates()};
  for (std::size_t at = 0; at < log_.size(); at += 1 + covariates()) {
    memory.readings.push_back(log_[at]);
  }
  memory.first = settled_ + 1 - std::ssize(memory.readings);
  return memory;
}

}  // namespace waycast::live

namespace waycast {

std::unique_ptr<Forecaster> make_feed(const Start& start, IntakeRules rules, MatrixView recent) {
  require(recent.rows == 0 || recent.columns == 1 + start.model.covariates(),
          "each recent reading needs the model's covariates");
  const Start bare{model_of(start.model), start.step, start.habits, start.covariates};
  return std::make_unique<live::Feed>(bare, rules,
                                      Series(recent.data, recent.rows * recent.columns), false);
}

std::unique_ptr<Forecaster> with_model(const Forecaster& feed, const Start& start) {
  auto copy = std::make_unique<live::Feed>(live::as_feed(feed));
  copy->restart({model_of(start.model), start.step, start.habits, start.covariates});
  return copy;
}

Health health_of(const Forecaster& feed) { return live::as_feed(feed).health(); }

Memory memory_of(const Forecaster& feed) { return live::as_feed(feed).memory(); }

const Forecaster& model_of(const Forecaster& state) {
  return state.kind() == live::Feed::kKind ? live::as_feed(state).model() : state;
}

}  // namespace waycast
