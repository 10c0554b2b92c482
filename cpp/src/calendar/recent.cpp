#include "calendar/recent.hpp"

#include <numeric>

#include "calendar/small_math.hpp"

namespace waycast::calendar {
namespace {

// In usual errors: limits on a wild departure, an ordinary one, and one that enters the means.
constexpr double kWild = 10;
constexpr double kOrdinary = 1.5;
constexpr double kMeanLimit = 3;
// A horizon's weights are drawn this hard towards this share of those of the one before.
constexpr double kSignRidge = 50;
constexpr double kCarry = 0.6;
// Reweighting towards the least absolute error: the passes, and the error that counts as none.
constexpr int kPasses = 2;
constexpr double kSmallError = 0.3;

}  // namespace

Recent::Recent(std::size_t slots) {
  const auto day = static_cast<double>(slots);
  // The means remember a few steps, some hours, and most of a day.
  rates_ = {0.35F, static_cast<float>(std::min(1.2 / std::sqrt(day), 0.3)),
            static_cast<float>(std::min(1.5 / day, 0.15))};
}

void Recent::push(double value, const Base& base, double grain) {
  if (std::isnan(value)) {
    last_ = 0.7F * last_ + 0.2F * means_[1];
  } else {
    // A wild reading is believed only once the next one bears it out.
    const double inverse = 1 / base.scale;
    const auto departure = static_cast<float>(clipped((value - base.centre) * inverse, 1e6));
    const auto limit = static_cast<float>(kWild + 3 * grain * inverse);
    const float borne_out = departure * wild_ > 0 ? std::abs(wild_) : 0;
    last_ = clipped(departure, limit + 2 * borne_out);
    wild_ = departure;
  }
  const float tame = clipped(last_, static_cast<float>(kMeanLimit));
  means_[0] += rates_[0] * (last_ - means_[0]);
  for (std::size_t k = 1; k < means_.size(); ++k) means_[k] += rates_[k] * (tame - means_[k]);
  centre_ = static_cast<float>(base.centre);
  scale_ = static_cast<float>(base.scale);
}

Signs Recent::signs(const Base& target) const {
  const auto inverse = static_cast<float>(1 / target.scale);
  return {last_,
          means_[0],
          means_[1],
          means_[2],
          clipped(last_, static_cast<float>(kOrdinary)),
          last_ * (std::min(scale_ * inverse, 3.0F) - 1),
          clipped((centre_ - static_cast<float>(target.centre)) * inverse, 20.0F)};
}

std::vector<std::size_t> Foresight::horizons(std::size_t slots) {
  std::vector<std::size_t> horizons{1};
  while (3 * horizons.back() < slots) horizons.push_back(2 * horizons.back());
  horizons.push_back(slots);
  return horizons;
}

void Foresight::learn(std::size_t horizon, std::span<const Signs> signs,
                      std::span<const float> departures, std::span<const float> importance,
                      std::size_t slots) {
  const std::size_t n = signs.size();
  std::vector<float> columns((kSigns + 2) * n);
  const auto column = [&](std::size_t k) { return columns.data() + k * n; };
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t k = 0; k < kSigns; ++k) column(k)[i] = signs[i][k];
  }
  float* weights = column(kSigns);
  float* weighted = column(kSigns + 1);
  const float unit =
      static_cast<float>(n) / std::reduce(importance.begin(), importance.end(), 1e-30F);
  // Successive errors far ahead are much alike, so there are fewer of them than it seems.
  const double ridge = kSignRidge * std::sqrt(static_cast<double>(horizon) *
                                              std::max(static_cast<double>(slots) / 24, 1.0));
  Signs found = weights_.empty() ? Signs{0.2F, 0.3F, 0.2F} : weights_.back();
  Signs prior = found;
  if (!weights_.empty())
    std::ranges::transform(prior, prior.begin(),
                           [](float weight) { return static_cast<float>(kCarry) * weight; });
  for (int pass = 0; pass < kPasses; ++pass) {
    std::ranges::copy(departures, weights);
    for (std::size_t k = 0; k < kSigns; ++k) {
      for (std::size_t i = 0; i < n; ++i) weights[i] -= found[k] * column(k)[i];
    }
    for (std::size_t i = 0; i < n; ++i)
      weights[i] = unit * importance[i] / (std::abs(weights[i]) + static_cast<float>(kSmallError));
    std::array<double, kSigns * kSigns> gram{};
    std::array<double, kSigns> moments{};
    for (std::size_t k = 0; k < kSigns; ++k) {
      for (std::size_t i = 0; i < n; ++i) weighted[i] = weights[i] * column(k)[i];
      for (std::size_t j = 0; j <= k; ++j) gram[k * kSigns + j] = dot(weighted, column(j), n);
      gram[k * kSigns + k] += ridge;
      moments[k] = dot(weighted, departures.data(), n) + ridge * prior[k];
    }
    // The shape improves with time, so the past overstates how far to distrust its movements.
    gram.back() *= 2;
    solve_in_place(gram, moments);
    std::ranges::transform(moments, found.begin(),
                           [](double weight) { return static_cast<float>(weight); });
  }
  horizons_.push_back(static_cast<float>(horizon));
  weights_.push_back(found);
}

double Foresight::departure(std::size_t horizon, const Signs& signs) const {
  if (weights_.empty()) return 0;
  const auto at = [&](std::size_t knot) {
    return std::inner_product(signs.begin(), signs.end(), weights_[knot].begin(), 0.0F);
  };
  const auto h = static_cast<float>(horizon);
  std::size_t knot = 0;
  while (knot + 1 < horizons_.size() && horizons_[knot + 1] <= h) ++knot;
  if (h <= horizons_[knot]) return at(knot);
  // Beyond a day, only the fading means still say anything, and less and less.
  if (knot + 1 == horizons_.size()) {
    const Signs& last = weights_.back();
    return (at(knot) - signs[5] * last[5] - signs[6] * last[6]) * horizons_[knot] / h;
  }
  return at(knot) + (at(knot + 1) - at(knot)) * (h - horizons_[knot]) /
                        (horizons_[knot + 1] - horizons_[knot]);
}

}  // namespace waycast::calendar
