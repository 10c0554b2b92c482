#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <utility>
#include <vector>

namespace waycast {

class Forecaster;

/// Appends little-endian 64-bit fields to a byte string.
class Writer {
 public:
  void count(std::size_t value);
  void number(double value);
  void numbers(std::span<const double> values);
  void counts(std::span<const std::size_t> values);
  void forecaster(const Forecaster& value);
  /// A part that many states hold and none changes. Its `save` is called only the first time.
  template <class Part>
  void shared(const std::shared_ptr<const Part>& part) {
    if (is_new(part)) part->save(*this);
  }
  const std::string& bytes() const { return bytes_; }
  /// Hands over the bytes so far. Later ones may refer to the shared parts in them.
  std::string take() { return std::exchange(bytes_, {}); }

 private:
  bool is_new(const std::shared_ptr<const void>& part);
  std::string bytes_;
  std::unordered_map<std::shared_ptr<const void>, std::size_t> shared_;
};

/// Reads what a Writer wrote. The bytes are untrusted: every size is checked before it is used.
class Reader {
 public:
  explicit Reader(std::string_view bytes) : rest_(bytes) {}
  std::size_t count(std::size_t most);
  double number();
  std::vector<double> numbers();
  std::vector<double> numbers(std::size_t expected);
  std::vector<std::size_t> counts(std::size_t most);
  std::unique_ptr<Forecaster> forecaster();
  /// A shared part, which has a `kKind` and a static `restore(Reader&)` that returns it by value.
  template <class Part>
  std::shared_ptr<const Part> shared() {
    const std::size_t place = place_of(Part::kKind);
    if (!shared_[place].second) {
      auto part = std::make_shared<const Part>(Part::restore(*this));
      shared_[place].second = std::move(part);
    }
    return std::static_pointer_cast<const Part>(shared_[place].second);
  }
  /// Reads the whole of `bytes` as one state, which may refer to the shared parts of earlier ones.
  std::unique_ptr<Forecaster> next(std::string_view bytes);
  bool finished() const { return rest_.empty(); }
  /// Throws the error for a damaged state unless `consistent`.
  static void expect(bool consistent);

 private:
  std::string_view take(std::size_t size);
  std::size_t length(std::size_t item_size);
  std::size_t place_of(std::string_view kind);
  std::string_view rest_;
  std::vector<std::pair<std::string_view, std::shared_ptr<const void>>> shared_;
  int depth_ = 0;
};

/// A model's source file holds one of these at namespace scope, to make its kind loadable.
/// A kind's fields never change once released: a new layout takes a new kind.
struct Restorer {
  Restorer(std::string_view kind, std::unique_ptr<Forecaster> (*restore)(Reader&));
};

std::string to_bytes(const Forecaster& forecaster);
std::unique_ptr<Forecaster> from_bytes(std::string_view bytes);

}  // namespace waycast
