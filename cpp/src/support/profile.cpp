#include "waycast/profile.hpp"

#include "waycast/archive.hpp"
#include "waycast/error.hpp"

namespace waycast {
namespace {

class Profiled final : public ForecasterBase<Profiled> {
 public:
  static constexpr std::string_view kKind = "profile";

  Profiled(Member inner, std::vector<double> pattern, std::size_t slot)
      : inner_(std::move(inner)), pattern_(std::move(pattern)), slot_(slot) {
    require(slot_ < pattern_.size(), "a profile needs a pattern");
  }
  std::size_t covariates() const override { return inner_->covariates(); }
  void check(double y) const override { inner_->check(y - pattern_[slot_]); }
  void push(double y, const double* x) override {
    inner_->push(y - pattern_[slot_], x);
    slot_ = (slot_ + 1) % pattern_.size();
  }
  void predict(std::size_t h, const double* x, double* mean, double* variance) const override {
    inner_->predict(h, x, mean, variance);
    add(mean, 1, h);
  }
  void quantiles(std::size_t h, const double* x, std::span<const double> probabilities,
                 double* out) const override {
    inner_->quantiles(h, x, probabilities, out);
    add(out, probabilities.size(), h);
  }
  void simulate(std::size_t h, const double* x, std::size_t paths, std::uint64_t seed,
                double* out) const override {
    inner_->simulate(h, x, paths, seed, out);
    add(out, paths, h);
  }
  double draw(const double* x, Random& random) const override {
    return inner_->draw(x, random) + pattern_[slot_];
  }
  void save(Writer& writer) const override {
    writer.forecaster(*inner_);
    writer.numbers(pattern_);
    writer.count(slot_);
  }
  static std::unique_ptr<Forecaster> restore(Reader& reader) {
    Member inner(reader.forecaster());
    auto pattern = reader.numbers();
    const std::size_t slot = reader.count(pattern.size());
    return std::make_unique<Profiled>(std::move(inner), std::move(pattern), slot);
  }

 private:
  void add(double* out, std::size_t rows, std::size_t h) const {
    for (std::size_t i = 0; i < rows * h; ++i)
      out[i] += pattern_[(slot_ + i % h) % pattern_.size()];
  }
  Member inner_;
  std::vector<double> pattern_;
  std::size_t slot_;
};

const Restorer kRestorer(Profiled::kKind, Profiled::restore);

}  // namespace

std::unique_ptr<Forecaster> with_profile(const Forecaster& inner, std::vector<double> pattern) {
  return std::make_unique<Profiled>(Member(inner), std::move(pattern), 0);
}

}  // namespace waycast
