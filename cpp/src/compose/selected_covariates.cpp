#include <algorithm>

#include "core/buffers.hpp"
#include "waycast/archive.hpp"
#include "waycast/error.hpp"
#include "waycast/wrappers.hpp"

namespace waycast {
namespace {

constexpr std::size_t kMostCovariates = 100'000;

class Selected final : public ForecasterBase<Selected> {
 public:
  static constexpr std::string_view kKind = "selected-covariates";

  Selected(Member inner, std::size_t width, std::vector<std::size_t> kept)
      : inner_(std::move(inner)), width_(width), kept_(std::move(kept)) {
    require(width <= kMostCovariates &&
                (inner_->covariates() == 0 || inner_->covariates() == kept_.size()) &&
                std::ranges::all_of(kept_, [&](std::size_t column) { return column < width; }),
            "the selected covariates do not match the model");
  }

  const Forecaster& inner() const { return *inner_; }
  std::size_t covariates() const override { return width_; }
  void check(double y) const override { inner_->check(y); }
  void push(double y, const double* x) override { inner_->push(y, Rows(*this, 1, x).data()); }

  void predict(std::size_t h, const double* x, double* mean, double* variance) const override {
    inner_->predict(h, Rows(*this, h, x).data(), mean, variance);
  }

  void quantiles(std::size_t h, const double* x, std::span<const double> probabilities,
                 double* out) const override {
    inner_->quantiles(h, Rows(*this, h, x).data(), probabilities, out);
  }

  void simulate(std::size_t h, const double* x, std::size_t paths, std::uint64_t seed,
                double* out) const override {
    inner_->simulate(h, Rows(*this, h, x).data(), paths, seed, out);
  }

  double draw(const double* x, Random& random) const override {
    return inner_->draw(Rows(*this, 1, x).data(), random);
  }

  void save(Writer& writer) const override {
    writer.forecaster(*inner_);
    writer.count(width_);
    writer.counts(kept_);
  }

  static std::unique_ptr<Forecaster> restore(Reader& reader) {
    Member inner(reader.forecaster());
    const std::size_t width = reader.count(kMostCovariates);
    return std::make_unique<Selected>(std::move(inner), width, reader.counts(width));
  }

 private:
  struct Rows : Scratch {
    Rows(const Selected& owner, std::size_t rows, const double* x)
        : Scratch(rows * owner.kept_.size()) {
      double* to = data();
      for (std::size_t row = 0; row < rows; ++row) {
        for (const std::size_t column : owner.kept_) *to++ = x[row * owner.width_ + column];
      }
    }
  };

  Member inner_;
  std::size_t width_;
  std::vector<std::size_t> kept_;
};

const Restorer kSelectedRestorer(Selected::kKind, Selected::restore);

}  // namespace

std::unique_ptr<Forecaster> with_selected_covariates(const Forecaster& inner, std::size_t width,
                                                     std::vector<std::size_t> kept) {
  return std::make_unique<Selected>(Member(inner), width, std::move(kept));
}

const Forecaster& without_selection(const Forecaster& state) {
  const auto* selected = dynamic_cast<const Selected*>(&state);
  return selected ? selected->inner() : state;
}

}  // namespace waycast
