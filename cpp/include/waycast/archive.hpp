#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <string_view>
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
  const std::string& bytes() const { return bytes_; }

 private:
  std::string bytes_;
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
  bool finished() const { return rest_.empty(); }
  /// Throws the error for a damaged state unless `consistent`.
  static void expect(bool consistent);

 private:
  std::string_view take(std::size_t size);
  std::size_t length(std::size_t item_size);
  std::string_view rest_;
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
