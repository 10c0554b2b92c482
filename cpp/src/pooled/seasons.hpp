#pragma once

#include <array>
#include <optional>
#include <vector>

#include "core/copy_on_write.hpp"
#include "pooled/feature_kernels.hpp"
#include "waycast/archive.hpp"
#include "waycast/pooled.hpp"

namespace waycast::pooled {

/// A series' latest seasons, and which of them are like each other.
class SeasonHistory {
 public:
  struct Place {
    std::size_t slot;
    std::size_t day;
  };

  SeasonHistory(PooledSeasons seasons, std::optional<std::size_t> start);
  SeasonHistory(PooledSeasons seasons, Reader& reader);
  void save(Writer& writer) const;

  void push(float value);
  /// What is usual `ahead` steps after the next one.
  Usual usual(std::size_t ahead) const;
  Place place(std::size_t ahead) const;
  /// Whether places are those of the calendar, and not counted from the series' start.
  bool dated() const { return dated_; }

 private:
  static constexpr std::size_t kWeek = 7;
  static constexpr std::size_t kRowsInPage = 16;
  using ByDays = std::array<std::array<float, kWeek>, kWeek>;
  using ByAge = std::array<float, kMostDepth>;

  std::size_t depth() const;
  std::size_t size() const { return seasons_.length > 1 ? row(seasons_.length) : 0; }
  std::size_t row(std::size_t slot) const { return 1 + slot * (depth() + 1); }
  void set_rows(const std::vector<float>& values);
  void compare_days();
  void weigh_days();
  SeasonWeights weights(std::size_t day, std::size_t skipped) const;

  PooledSeasons seasons_;
  bool dated_;
  Place next_;
  /// A row a slot, latest first. A NaN on either side lets a row be read one season off.
  /// They lie in pages, so that a copy that takes one more value shares all the others.
  std::vector<CopyOnWrite<std::vector<float>>> pages_;
  Distances distances_{};
  /// Between days of the week: the mean log distance, and the count of days that it rests on.
  ByDays apart_{}, compared_{};
  /// These follow from the rest.
  ByDays likeness_{};
  SeasonWeights today_{};
};

}  // namespace waycast::pooled
