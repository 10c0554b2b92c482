#include "files/json.hpp"

#include <charconv>

#include "waycast/error.hpp"

namespace waycast::files {
namespace {

constexpr std::string_view kBetween = " \t\r\n,:";

std::string_view from_next_value(std::string_view text) {
  return text.substr(std::min(text.find_first_not_of(kBetween), text.size()));
}

template <class Number>
Number number_of(std::string_view text, int base) {
  Number value = 0;
  const auto [end, failure] = std::from_chars(text.data(), text.data() + text.size(), value, base);
  expect_sound(failure == std::errc() && end == text.data() + text.size());
  return value;
}

void append_utf8(std::string& text, std::uint32_t point) {
  const unsigned more = point < 0x80 ? 0 : point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
  const std::uint32_t lead = more == 0 ? 0 : 0xFF80U >> more;
  text.push_back(static_cast<char>(lead | point >> (6 * more)));
  for (unsigned left = more; left-- > 0;) {
    text.push_back(static_cast<char>(0x80U | (point >> (6 * left) & 0x3FU)));
  }
}

}  // namespace

void expect_sound(bool sound) { require(sound, "it is damaged: its manifest is malformed"); }

Json::Json(std::string_view text) : text_(from_next_value(text)) {
  std::size_t end = 0, depth = 0;
  bool quoted = false;
  for (; end < text_.size(); ++end) {
    const char letter = text_[end];
    if (quoted) {
      if (letter == '\\') ++end;
      quoted = letter != '"';
    } else if (letter == '"') {
      quoted = true;
    } else if (letter == '[' || letter == '{') {
      ++depth;
    } else if (depth > 0) {
      if (letter == ']' || letter == '}') --depth;
    } else if (kBetween.find(letter) != std::string_view::npos) {
      break;
    }
  }
  expect_sound(end > 0 && depth == 0 && !quoted);
  text_ = text_.substr(0, end);
}

std::vector<Json> Json::inside(char bracket) const {
  expect_sound(text_.front() == bracket);
  std::vector<Json> values;
  auto rest = from_next_value(text_.substr(1, text_.size() - 2));
  while (!rest.empty()) rest = from_next_value(rest.substr(values.emplace_back(rest).text_.size()));
  return values;
}

Json Json::operator[](std::string_view key) const {
  const auto values = inside('{');
  for (std::size_t at = 0; at + 1 < values.size(); at += 2) {
    if (values[at].text() == key) return values[at + 1];
  }
  return Json("null");
}

std::int64_t Json::integer() const { return number_of<std::int64_t>(text_, 10); }

std::string Json::text() const {
  expect_sound(is_text() && text_.back() == '"');
  std::string plain;
  std::string_view rest = text_.substr(1, text_.size() - 2);
  const auto take = [&](std::size_t size) {
    expect_sound(size <= rest.size());
    const auto taken = rest.substr(0, size);
    rest.remove_prefix(size);
    return taken;
  };
  while (!rest.empty()) {
    if (rest.starts_with("\\u")) {
      auto point = number_of<std::uint32_t>(take(6).substr(2), 16);
      if (point >> 10U == 0xD800U >> 10U && rest.starts_with("\\u")) {
        const auto low = number_of<std::uint32_t>(take(6).substr(2), 16);
        point = 0x10000 + ((point & 0x3FFU) << 10U | (low & 0x3FFU));
      }
      append_utf8(plain, point);
    } else if (rest.starts_with('\\')) {
      const char letter = take(2)[1];
      const std::size_t known = std::string_view("bfnrt").find(letter);
      plain.push_back(known == std::string_view::npos ? letter : "\b\f\n\r\t"[known]);
    } else {
      plain += take(1);
    }
  }
  return plain;
}

}  // namespace waycast::files
