#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>

#include "waycast/archive.hpp"

namespace waycast::live {

/// Steps are exact as doubles, and their sums cannot overflow.
inline constexpr double kFarthestStep = 1e15;

template <class Record>
using Numbers = std::array<double, sizeof(Record) / sizeof(double)>;

/// For a record that holds only doubles.
template <class Record>
void write_record(Writer& writer, const Record& record) {
  writer.numbers(std::bit_cast<Numbers<Record>>(record));
}

template <class Record>
Record read_record(Reader& reader) {
  Numbers<Record> numbers{};
  std::ranges::copy(reader.numbers(numbers.size()), numbers.begin());
  return std::bit_cast<Record>(numbers);
}

inline std::int64_t read_step(Reader& reader) {
  const double step = reader.number();
  Reader::expect(std::abs(step) <= kFarthestStep);
  return static_cast<std::int64_t>(step);
}

}  // namespace waycast::live
