#pragma once

#include <cstring>
#include <type_traits>
#include <vector>

#include "waycast/archive.hpp"

// Floats go into an archive two to a field. `Floats` is any plain run or record of them.
namespace waycast::pooled {

template <class Floats>
void write_floats(Writer& writer, const Floats* from, std::size_t count = 1) {
  static_assert(std::is_trivially_copyable_v<Floats>);
  std::vector<double> fields((count * sizeof(Floats) + 7) / 8);
  if (count > 0) std::memcpy(fields.data(), from, count * sizeof(Floats));
  writer.numbers(fields);
}

/// The size is checked against the bytes before any memory is asked for.
template <class Vector>
Vector read_floats(Reader& reader, std::size_t count) {
  const std::size_t size = count * sizeof(typename Vector::value_type);
  const std::vector<double> fields = reader.numbers((size + 7) / 8);
  Vector out(count);
  if (count > 0) std::memcpy(static_cast<void*>(out.data()), fields.data(), size);
  return out;
}

template <class Floats>
Floats read_record(Reader& reader) {
  return read_floats<std::vector<Floats>>(reader, 1)[0];
}

}  // namespace waycast::pooled
