#include "waycast/archive.hpp"

#include <bit>
#include <cstdint>
#include <cstring>
#include <map>

#include "waycast/error.hpp"
#include "waycast/forecaster.hpp"

namespace waycast {
namespace {

static_assert(std::endian::native == std::endian::little && sizeof(std::size_t) == 8);
constexpr std::size_t kField = 8;
constexpr int kDeepestNesting = 32;

auto& restorers() {
  static std::map<std::string_view, std::unique_ptr<Forecaster> (*)(Reader&)> by_kind;
  return by_kind;
}

}  // namespace

Restorer::Restorer(std::string_view kind, std::unique_ptr<Forecaster> (*restore)(Reader&)) {
  restorers().emplace(kind, restore);
}

void Writer::count(std::size_t value) {
  bytes_.append(reinterpret_cast<const char*>(&value), kField);
}

void Writer::number(double value) { count(std::bit_cast<std::size_t>(value)); }

void Writer::numbers(std::span<const double> values) {
  count(values.size());
  for (const double value : values) number(value);
}

void Writer::counts(std::span<const std::size_t> values) {
  count(values.size());
  for (const std::size_t value : values) count(value);
}

void Writer::forecaster(const Forecaster& value) {
  count(value.kind().size());
  bytes_.append(value.kind());
  value.save(*this);
}

// A new part is marked by 0, and an earlier one by its place from 1.
bool Writer::is_new(const std::shared_ptr<const void>& part) {
  const auto [entry, added] = shared_.emplace(part, shared_.size() + 1);
  count(added ? 0 : entry->second);
  return added;
}

std::size_t Reader::place_of(std::string_view kind) {
  const std::size_t mark = count(shared_.size());
  if (mark == 0) {
    shared_.emplace_back(kind, nullptr);
    return shared_.size() - 1;
  }
  expect(shared_[mark - 1].first == kind && shared_[mark - 1].second);
  return mark - 1;
}

std::unique_ptr<Forecaster> Reader::next(std::string_view bytes) {
  rest_ = bytes;
  depth_ = 0;
  auto restored = forecaster();
  expect(finished());
  return restored;
}

void Reader::expect(bool consistent) {
  require(consistent, "the saved model state is damaged: its sizes or values do not agree");
}

std::string_view Reader::take(std::size_t size) {
  expect(size <= rest_.size());
  const auto taken = rest_.substr(0, size);
  rest_.remove_prefix(size);
  return taken;
}

std::size_t Reader::count(std::size_t most) {
  std::size_t value = 0;
  std::memcpy(&value, take(kField).data(), kField);
  expect(value <= most);
  return value;
}

std::size_t Reader::length(std::size_t item_size) { return count(rest_.size() / item_size); }

double Reader::number() { return std::bit_cast<double>(count(SIZE_MAX)); }

std::vector<double> Reader::numbers() {
  std::vector<double> values(length(kField));
  for (double& value : values) value = number();
  return values;
}

std::vector<double> Reader::numbers(std::size_t expected) {
  auto values = numbers();
  expect(values.size() == expected);
  return values;
}

std::vector<std::size_t> Reader::counts(std::size_t most) {
  std::vector<std::size_t> values(length(kField));
  for (std::size_t& value : values) value = count(most);
  return values;
}

std::unique_ptr<Forecaster> Reader::forecaster() {
  expect(++depth_ <= kDeepestNesting);
  const auto found = restorers().find(take(length(1)));
  require(found != restorers().end(),
          "the saved model is of an unknown kind: it is damaged, or from a newer Waycast");
  auto restored = found->second(*this);
  --depth_;
  return restored;
}

std::string to_bytes(const Forecaster& forecaster) {
  Writer writer;
  writer.forecaster(forecaster);
  return writer.take();
}

std::unique_ptr<Forecaster> from_bytes(std::string_view bytes) { return Reader({}).next(bytes); }

}  // namespace waycast
