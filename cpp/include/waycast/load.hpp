#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "waycast/forecaster.hpp"

namespace waycast {

/// When a saved model's latest step was. The next lies `step` ticks after `end`.
struct SavedTime {
  /// "microsecond", "weekday" or "month", each counted from 1970; or "number".
  std::string tick;
  std::int64_t step = 1;
  std::int64_t end = 0;
  /// Empty if the timestamps had no zone.
  std::string zone;
  /// Whether the ticks follow the local clock, and not UTC.
  bool wall_clock = false;
};

struct SavedSeries {
  /// Its id in a fleet: text as it is, and anything else as JSON. Otherwise empty.
  std::string id;
  /// The model's name, such as "Auto".
  std::string model;
  /// The names of the columns of `x`. Pass a row of them if `state->covariates()` is not 0.
  std::vector<std::string> covariates;
  /// Absent for a fit to plain arrays.
  std::optional<SavedTime> time;
  std::unique_ptr<Forecaster> state;
};

/// Opens a file that Python saved: a fit or a stream gives one series, and a fleet all of its own.
/// Throws Error if the file is absent, damaged, of another kind, or from a newer release.
std::vector<SavedSeries> load(const std::string& path);

/// The same for a file's content.
std::vector<SavedSeries> load_bytes(std::string_view content);

}  // namespace waycast
