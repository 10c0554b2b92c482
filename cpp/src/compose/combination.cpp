#include <algorithm>
#include <cmath>

#include "core/buffers.hpp"
#include "waycast/archive.hpp"
#include "waycast/error.hpp"
#include "waycast/random.hpp"
#include "waycast/wrappers.hpp"

namespace waycast {
namespace {

// Members' errors on one series are close to perfectly correlated, so spreads average; they do
// not cancel. Paths share their random numbers for the same reason.
class Combination final : public ForecasterBase<Combination> {
 public:
  static constexpr std::string_view kKind = "combination";

  Combination(std::vector<Member> members, std::vector<double> weights, double trim)
      : members_(std::move(members)), weights_(std::move(weights)), trim_(trim) {
    require(trim >= 0 && trim < 0.5,
            "a combination can trim less than half its weight at each end");
    require(!members_.empty() && members_.size() == weights_.size(),
            "a combination needs at least one member, and a weight for each");
    for (const Member& member : members_) width_ = std::max(width_, member->covariates());
    for (const Member& member : members_) {
      require(member->covariates() == 0 || member->covariates() == width_,
              "the members of a combination must take the same covariates, or none");
    }
  }

  std::size_t covariates() const override { return width_; }

  void check(double y) const override {
    for (const Member& member : members_) member->check(y);
  }

  void push(double y, const double* x) override {
    for (Member& member : members_) member->push(y, x);
  }

  void predict(std::size_t h, const double* x, double* mean, double* variance) const override {
    if (variance == nullptr) {
      average(h, mean, [&](const Forecaster& one, double* to) { one.predict(h, x, to, nullptr); });
      return;
    }
    Scratch both(2 * h);
    average(2 * h, both.data(), [&](const Forecaster& one, double* to) {
      one.predict(h, x, to, to + h);
      for (std::size_t step = h; step < 2 * h; ++step) to[step] = std::sqrt(to[step]);
    });
    for (std::size_t step = 0; step < h; ++step) {
      mean[step] = both[step];
      variance[step] = both[h + step] * both[h + step];
    }
  }

  void quantiles(std::size_t h, const double* x, std::span<const double> probabilities,
                 double* out) const override {
    average(h * probabilities.size(), out,
            [&](const Forecaster& one, double* to) { one.quantiles(h, x, probabilities, to); });
  }

  void simulate(std::size_t h, const double* x, std::size_t paths, std::uint64_t seed,
                double* out) const override {
    average(h * paths, out,
            [&](const Forecaster& one, double* to) { one.simulate(h, x, paths, seed, to); });
  }

  double draw(const double* x, Random& random) const override {
    const std::uint64_t seed = random.bits();
    double value = 0;
    average(1, &value, [&](const Forecaster& one, double* to) {
      Random shared(seed);
      *to = one.draw(x, shared);
    });
    return value;
  }

  void save(Writer& writer) const override {
    writer.number(trim_);
    writer.numbers(weights_);
    for (const Member& member : members_) writer.forecaster(*member);
  }

  static std::unique_ptr<Forecaster> restore(Reader& reader) {
    const double trim = reader.number();
    auto weights = reader.numbers();
    std::vector<Member> members;
    while (members.size() < weights.size()) members.emplace_back(reader.forecaster());
    return std::make_unique<Combination>(std::move(members), std::move(weights), trim);
  }

 private:
  template <class Fill>
  void average(std::size_t count, double* out, const Fill& fill) const {
    const std::size_t size = members_.size();
    Scratch parts(count * size);
    for (std::size_t m = 0; m < size; ++m) fill(*members_[m], parts.data() + m * count);
    for (std::size_t i = 0; i < count; ++i) {
      const double* values = parts.data() + i;
      double total = 0;
      for (std::size_t m = 0; m < size; ++m) {
        const double weight = trim_ > 0 ? trimmed_weight(values, count, m) : weights_[m];
        // A value that is trimmed away may be infinite, but one that is NaN marks warm-up.
        if (weight > 0 || std::isnan(values[m * count])) total += weight * values[m * count];
      }
      out[i] = total;
    }
  }

  double trimmed_weight(const double* values, std::size_t stride, std::size_t member) const {
    const double own = values[member * stride];
    double below = 0;
    for (std::size_t m = 0; m < members_.size(); ++m) {
      const double other = values[m * stride];
      below += (m < member ? other <= own : other < own) ? weights_[m] : 0;
    }
    const double kept = std::min(below + weights_[member], 1 - trim_) - std::max(below, trim_);
    return std::max(kept, 0.0) / (1 - 2 * trim_);
  }

  std::vector<Member> members_;
  std::vector<double> weights_;
  double trim_;
  std::size_t width_ = 0;
};

const Restorer kCombinationRestorer(Combination::kKind, Combination::restore);

}  // namespace

std::unique_ptr<Forecaster> combine(std::span<const Forecaster* const> members,
                                    std::vector<double> weights, double trim) {
  std::vector<Member> copies;
  for (const Forecaster* member : members) {
    require(member != nullptr, "a member of the combination is absent");
    copies.emplace_back(*member);
  }
  return std::make_unique<Combination>(std::move(copies), std::move(weights), trim);
}

}  // namespace waycast
