#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace waycast::files {

/// A view of one JSON value, which is taken apart only as far as it is asked.
/// Asking for what it does not hold throws the error for a damaged file.
class Json {
 public:
  /// The value that `text` starts with.
  explicit Json(std::string_view text);

  std::string_view source() const { return text_; }
  bool is_text() const { return text_.front() == '"'; }
  bool is_null() const { return text_ == "null"; }
  std::string text() const;
  std::int64_t integer() const;
  std::vector<Json> items() const { return inside('['); }
  /// An object's value; null if it has no such key.
  Json operator[](std::string_view key) const;

 private:
  std::vector<Json> inside(char bracket) const;

  std::string_view text_;
};

void expect_sound(bool sound);

}  // namespace waycast::files
