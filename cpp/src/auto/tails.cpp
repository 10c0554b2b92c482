#include "auto/tails.hpp"

#include <algorithm>
#include <numeric>

#include "core/buffers.hpp"
#include "distributions/normal.hpp"
#include "waycast/archive.hpp"
#include "waycast/error.hpp"
#include "waycast/random.hpp"

namespace waycast {
namespace {

// Past this score a tail goes on in a straight line: few models can be trusted further out.
constexpr double kFarthestScore = 3;
// Paths are ranked in blocks of this many, and read off quantiles at this many scores.
constexpr std::size_t kBlock = 128;
constexpr std::size_t kKnots = 33;
constexpr double kKnotSpacing = 0.25;
constexpr double kOutermostKnot = kKnotSpacing * (kKnots - 1) / 2;

class TailCalibrated final : public ForecasterBase<TailCalibrated> {
 public:
  static constexpr std::string_view kKind = "tails";

  TailCalibrated(Member inner, const Tails& tails) : inner_(std::move(inner)), tails_(tails) {
    for (const Reach& reach : {tails.lower, tails.upper}) {
      require(reach[0] > 0 && reach[1] >= reach[0] && std::isfinite(reach[1]),
              "a tail's scores must be positive, and ascend");
    }
  }

  std::size_t covariates() const override { return inner_->covariates(); }
  void check(double y) const override { inner_->check(y); }

  void push(double y, const double* x) override {
    if (y < tails_.floor) tails_.floor = -HUGE_VAL;
    inner_->push(y, x);
  }

  void predict(std::size_t h, const double* x, double* mean, double* variance) const override {
    inner_->predict(h, x, mean, variance);
    const double width = (tails_.lower[0] + tails_.upper[0]) / (4 * kBounds[0]) +
                         (tails_.lower[1] + tails_.upper[1]) / (4 * kBounds[1]);
    for (std::size_t step = 0; step < h; ++step) {
      mean[step] = std::max(mean[step], tails_.floor);
      if (variance != nullptr) variance[step] *= width * width;
    }
  }

  void quantiles(std::size_t h, const double* x, std::span<const double> probabilities,
                 double* out) const override {
    const std::size_t rows = probabilities.size();
    if (rows == 0) return;
    Scratch moved(rows);
    Scratch excess(rows);
    bool beyond = false;
    for (std::size_t row = 0; row < rows; ++row) {
      const double score = calibrated_score(normal_quantile(probabilities[row]));
      moved[row] = normal_probability(std::clamp(score, -kFarthestScore, kFarthestScore));
      excess[row] = std::max(std::abs(score) / kFarthestScore - 1, 0.0);
      beyond = beyond || excess[row] > 0;
    }
    inner_->quantiles(h, x, {moved.data(), rows}, out);
    Scratch median(h);
    if (beyond) inner_->quantiles(h, x, std::array{0.5}, median.data());
    for (std::size_t row = 0; row < rows; ++row) {
      for (std::size_t step = 0; step < h; ++step, ++out) {
        if (excess[row] > 0) *out += excess[row] * (*out - median[step]);
        *out = finished(*out);
      }
    }
  }

  // The inner paths give only the ranks, so the paths' spread is that of the quantiles.
  void simulate(std::size_t h, const double* x, std::size_t paths, std::uint64_t seed,
                double* out) const override {
    std::array<double, kKnots> probabilities{};
    for (std::size_t knot = 0; knot < kKnots; ++knot) {
      probabilities[knot] =
          normal_probability(kKnotSpacing * static_cast<double>(knot) - kOutermostKnot);
    }
    std::vector<double> knots(kKnots * h);
    quantiles(h, x, probabilities, knots.data());
    std::vector<double> block(kBlock * h);
    for (std::size_t first = 0; first < paths; first += kBlock) {
      Random random(seed, first);
      inner_->simulate(h, x, kBlock, random.bits(), block.data());
      for (std::size_t step = 0; step < h; ++step) {
        redraw(&block[step], &knots[step], h, random);
      }
      std::copy_n(block.begin(), std::min(kBlock, paths - first) * h, out + first * h);
    }
  }

  double draw(const double* x, Random& random) const override {
    return drawn_by_quantile(*this, x, random);
  }

  void save(Writer& writer) const override {
    writer.forecaster(*inner_);
    for (const Reach& reach : {tails_.lower, tails_.upper}) {
      for (const double score : reach) writer.number(score);
    }
    writer.number(tails_.floor);
    writer.count(tails_.whole ? 1 : 0);
  }

  static std::unique_ptr<Forecaster> restore(Reader& in) {
    Member inner(in.forecaster());
    const Tails tails{
        {in.number(), in.number()}, {in.number(), in.number()}, in.number(), in.count(1) == 1};
    return std::make_unique<TailCalibrated>(std::move(inner), tails);
  }

 private:
  double calibrated_score(double score) const {
    const Reach& reach = score < 0 ? tails_.lower : tails_.upper;
    const double size = std::abs(score);
    const double slope = (reach[1] - reach[0]) / (kBounds[1] - kBounds[0]);
    // Held-out errors say little past the outer bound, where the tail must not flatten.
    const double outer =
        std::max(reach[1] / kBounds[1] - slope, 0.0) * std::max(size - kBounds[1], 0.0);
    return std::copysign(size < kBounds[0] ? size * reach[0] / kBounds[0]
                                           : reach[0] + slope * (size - kBounds[0]) + outer,
                         score);
  }

  double finished(double value) const {
    return std::max(tails_.whole ? std::round(value) : value, tails_.floor);
  }

  /// Replaces one step's values by the quantiles at their ranks. Ties are broken at random.
  void redraw(double* values, const double* knots, std::size_t stride, Random& random) const {
    std::array<std::pair<double, std::uint64_t>, kBlock> order{};
    for (std::size_t path = 0; path < kBlock; ++path) {
      if (std::isnan(values[path * stride])) return;
      order[path] = {values[path * stride], random.bits() / kBlock * kBlock + path};
    }
    std::ranges::sort(order);
    for (std::size_t rank = 0; rank < kBlock; ++rank) {
      const double share =
          std::min((static_cast<double>(rank) + random.uniform()) / kBlock, 1 - 1e-9);
      const double place = std::max(normal_quantile(share) + kOutermostKnot, 0.0) / kKnotSpacing;
      const std::size_t knot = std::min(static_cast<std::size_t>(place), kKnots - 2);
      values[order[rank].second % kBlock * stride] = finished(std::lerp(
          knots[knot * stride], knots[(knot + 1) * stride], place - static_cast<double>(knot)));
    }
  }

  Member inner_;
  Tails tails_;
};

const Restorer kTailsRestorer(TailCalibrated::kKind, TailCalibrated::restore);

}  // namespace

double drawn_by_quantile(const Forecaster& model, const double* x, Random& random) {
  double value = 0;
  model.quantiles(1, x, std::array{random.uniform()}, &value);
  return value;
}

std::unique_ptr<Forecaster> with_tails(const Forecaster& inner, const Tails& tails) {
  return std::make_unique<TailCalibrated>(Member(inner), tails);
}

}  // namespace waycast
