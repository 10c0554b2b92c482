#include "waycast/load.hpp"

#include <array>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <map>

#include "files/json.hpp"
#include "files/sha256.hpp"
#include "waycast/archive.hpp"
#include "waycast/error.hpp"

// docs/saving.md describes the format.

namespace waycast::files {
namespace {

constexpr std::string_view kMagic = "\x89WAYCAST\r\n\x1a\n";
constexpr std::size_t kHeader = 32, kChecksum = 32;
constexpr std::uint32_t kNewestFormat = 2;

template <class Number>
Number number_at(std::string_view content, std::size_t at) {
  Number value = 0;
  std::memcpy(&value, content.data() + at, sizeof(value));
  return value;
}

class Document {
 public:
  Document(Json manifest, std::string_view data) : parts_(manifest["parts"].items()), data_(data) {}

  std::vector<SavedSeries> series_of(Json reference) {
    const Json root = part(reference);
    std::vector<SavedSeries> all;
    if (root["class"].text() != "FleetState") {
      all.push_back(series(root));
      return all;
    }
    const auto ids = root["fields"]["ids"].items(), members = root["fields"]["members"].items();
    expect_sound(ids.size() == members.size());
    for (std::size_t at = 0; at < ids.size(); ++at) {
      all.push_back(series(part(members[at])));
      all.back().id = ids[at].is_text() ? ids[at].text() : ids[at].source();
    }
    return all;
  }

 private:
  std::size_t index_of(Json reference) const {
    const auto index = static_cast<std::size_t>(reference["part"].integer());
    expect_sound(index < parts_.size());
    return index;
  }

  Json part(Json reference) const { return parts_[index_of(reference)]; }
  Json fields_of(Json reference) const { return part(reference)["fields"]; }

  // A state may refer to the shared parts of those before it, so all of them are read, in order.
  std::unique_ptr<Forecaster> state(Json reference) {
    const std::size_t wanted = index_of(reference);
    for (; parts_read_ <= wanted; ++parts_read_) {
      const Json one = parts_[parts_read_];
      if (one["state"].is_null()) continue;
      const auto at = static_cast<std::size_t>(one["at"].integer());
      const auto size = static_cast<std::size_t>(one["state"].integer());
      expect_sound(at <= data_.size() && size <= data_.size() - at);
      auto& known = by_place_[{at, size}];
      if (!known) {
        // States that overlapped could fill far more memory than the file.
        expect_sound((bytes_read_ += size) <= data_.size());
        known = reader_.next(data_.substr(at, size));
      }
      by_part_[parts_read_] = known.get();
    }
    expect_sound(by_part_.contains(wanted));
    return by_part_[wanted]->clone();
  }

  SavedSeries series(Json record) {
    const Json fields = record["fields"];
    const bool is_stream = record["class"].text() == "StreamState";
    require(is_stream || !fields["_state"].is_null(),
            "it holds no fit, stream or fleet; for a table, save its fleet()");
    SavedSeries found;
    found.state = state(fields[is_stream ? "state" : "_state"]);
    found.model = fields_of(fields["model"])["name"].text();
    for (const Json name :
         fields_of(fields[is_stream ? "covariates" : "_covariates"])["names"].items()) {
      found.covariates.push_back(name.text());
    }
    if (fields["time"].is_null()) return found;
    const Json axis = fields_of(fields["time"]), grid = fields_of(axis["grid"]);
    SavedTime time{grid["tick"].text(), grid["step"].integer(), axis["start"].integer(),
                   grid["zone"].text(), grid["wall_clock"].source() == "true"};
    if (!is_stream) {  // A fit's axis starts at its first observation.
      const auto shape = part(fields["y"])["shape"].items();
      std::int64_t span = 0;
      expect_sound(shape.size() == 1 && shape[0].integer() > 0 &&
                   !__builtin_mul_overflow(shape[0].integer() - 1, time.step, &span) &&
                   !__builtin_add_overflow(time.end, span, &time.end));
    }
    found.time = std::move(time);
    return found;
  }

  std::vector<Json> parts_;
  std::string_view data_;
  Reader reader_{{}};
  std::size_t parts_read_ = 0, bytes_read_ = 0;
  std::map<std::pair<std::size_t, std::size_t>, std::unique_ptr<Forecaster>> by_place_;
  std::map<std::size_t, const Forecaster*> by_part_;
};

void check_start(std::string_view content) {
  require(kMagic.starts_with(content.substr(0, kMagic.size())), "it is not a saved Waycast model");
}

std::string content_of(const std::string& path) {
  const auto close = [](std::FILE* file) { std::fclose(file); };
  const std::unique_ptr<std::FILE, decltype(close)> file(std::fopen(path.c_str(), "rb"), close);
  if (!file) throw Error(std::strerror(errno));
  std::string content;
  std::array<char, 1U << 14U> buffer{};
  while (const std::size_t size = std::fread(buffer.data(), 1, buffer.size(), file.get())) {
    check_start(content.append(buffer.data(), size));
  }
  if (std::ferror(file.get()) != 0) throw Error(std::strerror(errno));
  return content;
}

}  // namespace
}  // namespace waycast::files

namespace waycast {

std::vector<SavedSeries> load_bytes(std::string_view content) {
  using namespace files;
  check_start(content);
  require(content.size() >= kHeader + kChecksum, "it is truncated; copy or save it again");
  require(number_at<std::uint32_t>(content, kMagic.size()) <= kNewestFormat,
          "its format is newer than this Waycast reads; upgrade Waycast");
  const auto text_size = number_at<std::uint64_t>(content, 16);
  const auto data_size = number_at<std::uint64_t>(content, 24);
  const std::string_view body = content.substr(kHeader, content.size() - kHeader - kChecksum);
  require(text_size <= body.size() && data_size <= body.size() - text_size,
          "it is truncated; copy or save it again");
  require(text_size + data_size == body.size() &&
              content.ends_with(sha256(content.substr(0, kHeader + body.size()))),
          "it was altered or damaged, for its checksum is wrong; save it again");
  const Json manifest(body.substr(0, text_size));
  return Document(manifest, body.substr(text_size)).series_of(manifest["root"]);
}

std::vector<SavedSeries> load(const std::string& path) try {
  return load_bytes(files::content_of(path));
} catch (const Error& error) {
  throw Error("cannot load " + path + ": " + error.what());
}

}  // namespace waycast
