#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <type_traits>
#include <vector>

#include "core/copy_on_write.hpp"
#include "pooled/stored.hpp"
#include "waycast/archive.hpp"
#include "waycast/calendar.hpp"

namespace waycast::calendar {

// A class lists its fields once, in `static void fields(auto& self, auto& visit)`, for both of
// these.

template <class T>
inline constexpr bool kIsScalar = std::is_arithmetic_v<T> || std::is_enum_v<T>;

class Saver {
 public:
  explicit Saver(Writer& writer) : writer_(writer) {}
  template <class... Fields>
  void operator()(const Fields&... fields) {
    (put(fields), ...);
  }

 private:
  template <class T>
  void put(const T& value) {
    if constexpr (std::is_floating_point_v<T>) {
      writer_.number(value);
    } else if constexpr (kIsScalar<T>) {
      writer_.count(static_cast<std::size_t>(value));
    } else if constexpr (!std::is_class_v<T>) {
      for (std::size_t lane = 0; lane < sizeof(T) / sizeof(float); ++lane)
        writer_.number(value[lane]);
    } else {
      T::fields(value, *this);
    }
  }
  template <class T, std::size_t N>
  void put(const std::array<T, N>& values) {
    for (const T& value : values) put(value);
  }
  template <class T>
  void put(const std::vector<T>& values) {
    writer_.count(values.size());
    for (const T& value : values) put(value);
  }
  void put(const std::vector<float>& values) { put_packed(values); }
  void put(const std::vector<std::uint8_t>& values) { put_packed(values); }
  template <class T>
  void put(const CopyOnWrite<T>& value) {
    put(*value);
  }
  void put(const Event& event) { (*this)(event.start, event.end, event.name); }
  template <class T>
  void put_packed(const std::vector<T>& values) {
    writer_.count(values.size());
    pooled::write_floats(writer_, values.data(), values.size());
  }

  Writer& writer_;
};

class Loader {
 public:
  explicit Loader(Reader& reader) : reader_(reader) {}
  template <class... Fields>
  void operator()(Fields&... fields) {
    (get(fields), ...);
  }

 private:
  template <class T>
  void get(T& value) {
    if constexpr (std::is_floating_point_v<T>) {
      const double number = reader_.number();
      Reader::expect(!(std::abs(number) > std::numeric_limits<T>::max()));
      value = static_cast<T>(number);
    } else if constexpr (kIsScalar<T>) {
      value = static_cast<T>(reader_.count(SIZE_MAX));
    } else if constexpr (!std::is_class_v<T>) {
      std::array<float, sizeof(T) / sizeof(float)> lanes{};
      get(lanes);
      value = std::bit_cast<T>(lanes);
    } else {
      T::fields(value, *this);
    }
  }
  template <class T, std::size_t N>
  void get(std::array<T, N>& values) {
    for (T& value : values) get(value);
  }
  /// Grows as it reads, so a false length ends with the bytes.
  template <class T>
  void get(std::vector<T>& values) {
    values.clear();
    for (std::size_t left = reader_.count(SIZE_MAX); left > 0; --left) get(values.emplace_back());
    values.shrink_to_fit();
  }
  void get(std::vector<float>& values) {
    get_packed(values);
    Reader::expect(std::ranges::none_of(values, [](float value) { return std::isinf(value); }));
  }
  void get(std::vector<std::uint8_t>& values) { get_packed(values); }
  template <class T>
  void get(CopyOnWrite<T>& value) {
    get(value.edit());
  }
  void get(Event& event) { (*this)(event.start, event.end, event.name); }
  template <class T>
  void get_packed(std::vector<T>& values) {
    values = pooled::read_floats<std::vector<T>>(reader_, reader_.count(UINT32_MAX));
  }

  Reader& reader_;
};

}  // namespace waycast::calendar
