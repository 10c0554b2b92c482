#include "waycast/naive.hpp"

#include <algorithm>
#include <cmath>

#include "waycast/archive.hpp"
#include "waycast/error.hpp"

namespace waycast {
namespace {

class SeasonalWalk final : public ForecasterBase<SeasonalWalk> {
 public:
  static constexpr std::string_view kKind = "seasonal-walk";

  SeasonalWalk(std::size_t season_length, double sigma2)
      : values_(season_length, kMissing), ages_(season_length, 0), sigma2_(sigma2) {}

  void push(double y, const double* /*x*/) override {
    if (!std::isnan(y)) {
      latest_ = values_[position_] = y;
      ages_[position_] = 0;
    }
    ++ages_[position_];
    if (++position_ == values_.size()) position_ = 0;
  }

  void predict(std::size_t h, const double* /*x*/, double* mean, double* variance) const override {
    std::size_t slot = position_;
    for (std::size_t step = 0; step < h; ++step) {
      // A place that has passed but was never observed borrows the latest value.
      mean[step] = std::isnan(values_[slot]) && ages_[slot] > 0 ? latest_ : values_[slot];
      if (variance != nullptr) {
        const std::size_t seasons_ahead = step / values_.size();
        variance[step] = sigma2_ * (ages_[slot] + static_cast<double>(seasons_ahead));
      }
      if (++slot == values_.size()) slot = 0;
    }
  }

  void save(Writer& writer) const override {
    writer.numbers(values_);
    writer.numbers(ages_);
    writer.count(position_);
    writer.number(latest_);
    writer.number(sigma2_);
  }

  static std::unique_ptr<Forecaster> restore(Reader& reader) {
    auto walk = std::make_unique<SeasonalWalk>(0, 0);
    walk->values_ = reader.numbers();
    Reader::expect(!walk->values_.empty());
    walk->ages_ = reader.numbers(walk->values_.size());
    walk->position_ = reader.count(walk->values_.size() - 1);
    walk->latest_ = reader.number();
    walk->sigma2_ = reader.number();
    return walk;
  }

 private:
  std::vector<double> values_;
  std::vector<double> ages_;  // seasons from each place's latest value to its next turn
  std::size_t position_ = 0;
  double latest_ = kMissing;
  double sigma2_;
};

const Restorer kSeasonalWalkRestorer(SeasonalWalk::kKind, SeasonalWalk::restore);

// The variance that one season adds. The first few seasonal changes could be small by chance, so
// the changes from step to step stand in for those that are lacking.
double step_variance(Series y, std::size_t season_length) {
  double squares = 0;
  double count = 0;
  for (std::size_t slot = 0; slot < season_length; ++slot) {
    double previous = kMissing;
    double seasons = 0;
    for (std::size_t t = slot; t < y.size(); t += season_length) {
      ++seasons;
      if (std::isnan(y[t])) continue;
      if (!std::isnan(previous)) {
        squares += (y[t] - previous) * (y[t] - previous) / seasons;
        ++count;
      }
      previous = y[t];
      seasons = 0;
    }
  }
  if (season_length == 1) return count > 0 ? squares / count : 0;
  const auto fewest = static_cast<double>(std::min<std::size_t>(season_length / 2, 6));
  if (count >= fewest) return squares / count;
  return (squares + (fewest - count) * step_variance(y, 1)) / fewest;
}

}  // namespace

NaiveFit fit_naive(Series y, std::size_t season_length) {
  require(season_length >= 1 && y.size() >= season_length,
          "the series is shorter than one season; use Naive, or a shorter season_length");
  require(!std::ranges::all_of(y, [](double value) { return std::isnan(value); }),
          "the series has no observed value");
  NaiveFit fit;
  fit.sigma2 = step_variance(y, season_length);
  fit.state = std::make_unique<SeasonalWalk>(season_length, fit.sigma2);
  fit.fitted = replay(*fit.state, y);
  return fit;
}

}  // namespace waycast
