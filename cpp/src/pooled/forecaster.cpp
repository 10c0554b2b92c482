#include <algorithm>

#include "pooled/dense_kernels.hpp"
#include "pooled/network.hpp"
#include "waycast/error.hpp"
#include "waycast/parallel.hpp"
#include "waycast/random.hpp"

namespace waycast {
namespace pooled {
namespace {

// Runs the network on `count` examples, a block at a time. `describe(index, example)` makes each,
// in order, and `use(index, knots)` gets its distribution.
template <class Describe, class Use>
void evaluate(const Network& network, std::size_t count, const Describe& describe, const Use& use) {
  static const auto forward = WAYCAST_KERNEL(pooled_forward);
  constexpr std::size_t kBlock = 24;
  thread_local AlignedVector<float> space;
  const std::size_t width = network.recipe.width();
  space.resize(std::max(space.size(), kBlock * (width + 2 * network.hidden + kOutputs)));
  std::array<Frame, kBlock> frames;
  std::array<float, kBlock * kKnots> quantiles;
  for (std::size_t first = 0; first < count; first += kBlock) {
    if (first % (kBlock * 64) == kBlock * 63) check_interrupt();
    const std::size_t rows = std::min(kBlock, count - first);
    for (std::size_t row = 0; row < rows; ++row) {
      frames[row] = describe(first + row, &space[row * width]);
    }
    forward(network.shape(), network.weights.data(), space.data(), rows, &space[kBlock * width],
            quantiles.data());
    for (std::size_t row = 0; row < rows; ++row) {
      use(first + row, network.knots(&quantiles[row * kKnots], frames[row]));
    }
  }
}

class PooledState final : public ForecasterBase<PooledState> {
 public:
  static constexpr std::string_view kKind = "pooled-mlp";

  PooledState(std::shared_ptr<const Network> network, Tracker tracker)
      : network_(std::move(network)), tracker_(std::move(tracker)) {}

  std::size_t covariates() const override { return tracker_.covariates(); }

  void push(double y, const double* x) override { tracker_.push(network_->recipe, y, x); }

  void predict(std::size_t h, const double* x, double* mean, double* variance) const override {
    each_step(h, x, [&](std::size_t step, const Knots& knots) {
      mean[step] = knots.mean();
      if (variance != nullptr) variance[step] = knots.variance();
    });
  }

  void quantiles(std::size_t h, const double* x, std::span<const double> probabilities,
                 double* out) const override {
    Scratch scores(probabilities.size());
    std::ranges::transform(probabilities, scores.data(), normal_quantile);
    each_step(h, x, [&](std::size_t step, const Knots& knots) {
      for (std::size_t row = 0; row < probabilities.size(); ++row) {
        out[row * h + step] = knots.at(scores[row]);
      }
    });
  }

  double draw(const double* x, Random& random) const override {
    double value = 0;
    each_step(1, x, [&](std::size_t, const Knots& knots) { value = knots.at(random.normal()); });
    return value;
  }

  // Each step keeps its own distribution. Steps move together as far as a shock lasts.
  void simulate(std::size_t h, const double* x, std::size_t paths, std::uint64_t seed,
                double* out) const override {
    std::vector<Knots> steps(h);
    each_step(h, x, [&](std::size_t step, const Knots& knots) { steps[step] = knots; });
    const std::vector<double> response = response_to_shock(h, x, steps[0]);
    const std::size_t lags = response.size();
    std::vector<double> shocks(h);
    for (std::size_t path = 0; path < paths; ++path) {
      check_interrupt();
      Random random(seed, path);
      double older = 0;
      double variance = 0;
      for (std::size_t step = 0; step < h; ++step) {
        shocks[step] = random.normal();
        if (step >= lags) older += shocks[step - lags];
        double sum = response.back() * older;
        for (std::size_t lag = 0; lag < std::min(lags, step + 1); ++lag) {
          sum += response[lag] * shocks[step - lag];
        }
        const double newest = response[std::min(step, lags - 1)];
        variance += newest * newest;
        *out++ = steps[step].at(sum / std::sqrt(variance));
      }
    }
  }

  void save(Writer& writer) const override {
    writer.shared(network_);
    tracker_.save(writer);
  }

  static std::unique_ptr<Forecaster> restore(Reader& reader) {
    const auto network = reader.shared<Network>();
    return std::make_unique<PooledState>(network, Tracker(network->recipe, reader));
  }

  PooledFit fit(const PooledSeries& series, bool with_fitted) const {
    const Recipe& recipe = network_->recipe;
    Tracker tracker(recipe, series);
    std::vector<double> fitted(series.y.size(), kMissing);
    for (std::size_t t = 0; !with_fitted && t < fitted.size(); ++t) {
      if (t % 4096 == 4095) check_interrupt();
      tracker.push(recipe, series.y[t], series.x.row(t));
    }
    evaluate(
        *network_, with_fitted ? fitted.size() : 0,
        [&](std::size_t t, float* example) {
          const Frame frame = tracker.describe(recipe, 0, series.x.row(t), example);
          tracker.push(recipe, series.y[t], series.x.row(t));
          return frame;
        },
        [&](std::size_t t, const Knots& knots) { fitted[t] = knots.mean(); });
    return {std::make_unique<PooledState>(network_, std::move(tracker)), std::move(fitted)};
  }

 private:
  template <class Use>
  void each_step(std::size_t h, const double* x, const Use& use) const {
    const auto describe = [&](std::size_t step, float* example) {
      return tracker_.describe(network_->recipe, step, x + step * covariates(), example);
    };
    evaluate(*network_, h, describe, use);
  }

  // How far each later mean moves with the next reading. The last share stands for all beyond it.
  std::vector<double> response_to_shock(std::size_t h, const double* x, const Knots& next) const {
    constexpr std::size_t kMostLags = 64;
    std::vector<double> response(std::min(h, kMostLags));
    std::vector<double> means(response.size());
    const double high = next.at(1.5);
    const double low = next.at(-1.5);
    response[0] = 1;
    if (h == 1 || !(high > low)) return response;
    for (const double reading : {high, low}) {
      PooledState shocked = *this;
      shocked.push(reading, x);
      shocked.predict(response.size() - 1, x + covariates(), &means[1], nullptr);
      for (std::size_t lag = 1; lag < response.size(); ++lag) {
        response[lag] += (reading == high ? 1 : -1) * (means[lag] - low) / (high - low);
      }
    }
    return response;
  }

  std::shared_ptr<const Network> network_;
  Tracker tracker_;
};

const Restorer kRestorer(PooledState::kKind, PooledState::restore);

}  // namespace

std::unique_ptr<Forecaster> blank_state(Network network) {
  Tracker tracker(network.recipe, PooledSeries{});
  return std::make_unique<PooledState>(std::make_shared<const Network>(std::move(network)),
                                       std::move(tracker));
}

void require_consistent(const PooledSeries& series) {
  const MatrixView& x = series.x;
  require(x.columns == series.places.size() && (x.columns == 0 || x.rows == series.y.size()),
          "the covariates need a row for each observation and a place for each column");
  require(std::ranges::none_of(series.y, [](double y) { return std::isinf(y); }),
          "an observation is infinite; use NaN for a missing value");
}

}  // namespace pooled

PooledFit fit_pooled(const Forecaster& learnt, const PooledSeries& series, bool with_fitted) {
  const auto* state = dynamic_cast<const pooled::PooledState*>(&learnt);
  require(state != nullptr, "the state holds no pooled network");
  pooled::require_consistent(series);
  return state->fit(series, with_fitted);
}

}  // namespace waycast
