#include <cmath>
#include <numeric>

#include "compose/wrapper.hpp"
#include "waycast/archive.hpp"
#include "waycast/error.hpp"
#include "waycast/wrappers.hpp"

namespace waycast {
namespace {

class Regression final : public Wrapper<Regression> {
 public:
  static constexpr std::string_view kKind = "regression";

  Regression(Member inner, std::vector<double> slopes, double intercept)
      : Wrapper(std::move(inner)), slopes_(std::move(slopes)), intercept_(intercept) {
    require(inner_->covariates() == 0 && !slopes_.empty(),
            "a regression needs covariates, and a model that takes none");
  }

  std::size_t covariates() const override { return slopes_.size(); }
  void push(double y, const double* x) override { inner_->push(y - effect(x), x); }

  void predict(std::size_t h, const double* x, double* mean, double* variance) const override {
    inner_->predict(h, x, mean, variance);
    map_rows(h, x, 1, mean);
  }

  void save(Writer& writer) const override {
    writer.forecaster(*inner_);
    writer.numbers(slopes_);
    writer.number(intercept_);
  }

  static std::unique_ptr<Forecaster> restore(Reader& in) {
    Member inner(in.forecaster());
    auto slopes = in.numbers();
    return std::make_unique<Regression>(std::move(inner), std::move(slopes), in.number());
  }

 private:
  friend Wrapper;

  double effect(const double* x) const {
    return std::inner_product(slopes_.begin(), slopes_.end(), x, intercept_);
  }

  void map_rows(std::size_t h, const double* x, std::size_t rows, double* values) const {
    for (std::size_t step = 0; step < h; ++step) {
      const double added = effect(x + step * slopes_.size());
      for (std::size_t row = 0; row < rows; ++row) values[row * h + step] += added;
    }
  }

  std::vector<double> slopes_;
  double intercept_;
};

const Restorer kRegressionRestorer(Regression::kKind, Regression::restore);

}  // namespace

std::unique_ptr<Forecaster> with_regression(const Forecaster& inner, std::vector<double> slopes,
                                            double intercept) {
  return std::make_unique<Regression>(Member(inner), std::move(slopes), intercept);
}

}  // namespace waycast
