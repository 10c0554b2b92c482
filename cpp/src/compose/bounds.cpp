#include "waycast/bounds.hpp"

#include <algorithm>
#include <span>

#include "compose/wrapper.hpp"
#include "waycast/archive.hpp"
#include "waycast/error.hpp"

namespace waycast {
namespace {

class Bounded final : public Wrapper<Bounded> {
 public:
  static constexpr std::string_view kKind = "bounded";

  Bounded(Member inner, double lower, double upper)
      : Wrapper(std::move(inner)), lower_(lower), upper_(upper) {
    require(lower < upper, "the lower bound must lie below the upper");
  }

  void push(double y, const double* x) override { inner_->push(y, x); }

  void predict(std::size_t h, const double* x, double* mean, double* variance) const override {
    inner_->predict(h, x, mean, variance);
    map_rows(h, x, 1, mean);
    if (variance == nullptr) return;
    // No distribution on an interval spreads further than an even split between its ends.
    const double most = (upper_ - lower_) * (upper_ - lower_) / 4;
    for (double& value : std::span(variance, h)) value = std::min(value, most);
  }

  void map_rows(std::size_t h, const double* /*x*/, std::size_t rows, double* values) const {
    for (double& value : std::span(values, rows * h)) value = std::clamp(value, lower_, upper_);
  }

  void save(Writer& writer) const override {
    writer.forecaster(*inner_);
    writer.number(lower_);
    writer.number(upper_);
  }

  static std::unique_ptr<Forecaster> restore(Reader& reader) {
    Member inner(reader.forecaster());
    const double lower = reader.number();
    return std::make_unique<Bounded>(std::move(inner), lower, reader.number());
  }

 private:
  double lower_;
  double upper_;
};

const Restorer kBoundedRestorer(Bounded::kKind, Bounded::restore);

}  // namespace

std::unique_ptr<Forecaster> bounded(const Forecaster& inner, double lower, double upper) {
  return std::make_unique<Bounded>(Member(inner), lower, upper);
}

}  // namespace waycast
