#include "estimates.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/series.hpp"

namespace waycast::bindings {

py::object NativeFit::described() const { return with_fit(details(), state->clone(), fitted); }

bool is_perfect(Series y, Series fitted) {
  require(y.size() == fitted.size(), "each value needs a forecast");
  double largest = -1;
  for (std::size_t t = 0; t < y.size(); ++t) {
    largest = std::max(largest, std::abs(y[t] - fitted[t]));
  }
  const Extent extent = extent_of(y);
  return largest >= 0 && largest <= 1e-7 * (extent.high - extent.low);
}

namespace estimates_family {
namespace {

// Whether the next `h` means, and one standard deviation above each, lie within so many `ranges`
// of the values `y`, while the covariates stay at `latest`.
bool stays_near(const Forecaster& state, std::size_t h, Series latest, Series y, double ranges) {
  require(h <= kMostCells / (2 + latest.size()), "the horizon is too long");
  require(state.covariates() == 0 || state.covariates() == latest.size(),
          "each covariate needs a latest value");
  if (h == 0) return true;
  std::vector<double> x;
  for (std::size_t step = 0; step < h; ++step) x.insert(x.end(), latest.begin(), latest.end());
  std::vector<double> ahead(2 * h);
  state.predict(h, x.data(), ahead.data(), &ahead[h]);
  for (std::size_t step = 0; step < h; ++step) {
    ahead[h + step] = ahead[step] + std::sqrt(ahead[h + step]);
  }
  const Extent past = extent_of(y);
  const double margin = ranges * (past.high - past.low);
  return std::ranges::all_of(ahead, [&](double value) {
    return past.low - margin <= value && value <= past.high + margin;
  });
}

// None stands for a fit that fails, is unusual or perfect, or does not stay near.
std::vector<std::optional<NativeFit>> usual_fits(const std::vector<Estimator>& estimators,
                                                 const Array& y, std::size_t h, double ranges) {
  const Series values = as_series(y);
  std::vector<std::optional<NativeFit>> fits(estimators.size());
  released([&] {
    for (std::size_t index = 0; index < fits.size(); ++index) {
      try {
        NativeFit fit = estimators[index].fit(values);
        if (fit.is_usual && !is_perfect(values, fit.fitted) &&
            stays_near(*fit.state, h, {}, values, ranges)) {
          fits[index] = std::move(fit);
        }
      } catch (const Error&) {
        continue;
      }
    }
  });
  return fits;
}

const Family kFamily("estimates", [](py::module_& module) {
  py::class_<NativeFit>(module, "NativeFit")
      .def_property_readonly("state", [](const NativeFit& fit) { return fit.state.get(); })
      .def_property_readonly("fitted", [](const NativeFit& fit) { return to_array(fit.fitted); })
      .def("described", [](const NativeFit& fit) { return fit.described(); });
  py::class_<Estimator>(module, "Estimator")
      .def("fit", [](const Estimator& estimator, const Array& y) {
        const Series values = as_series(y);
        const auto work = [&] { return estimator.fit(values); };
        NativeFit fit =
            estimator.is_linear ? released_if_long(values.size(), work) : released(work);
        return with_fit(fit.details(), std::move(fit.state), fit.fitted);
      });
  module.def("usual_fits", usual_fits);
  module.def("is_perfect", [](const Array& y, const Array& fitted) {
    return is_perfect(as_series(y), as_series(fitted));
  });
  module.def("stays_near", [](const Forecaster& state, std::size_t h,
                              const std::vector<double>& latest, const Array& y, double ranges) {
    const Series values = as_series(y);
    return released_if_long(values.size() + 4 * h,
                            [&] { return stays_near(state, h, latest, values, ranges); });
  });
});

}  // namespace
}  // namespace estimates_family
}  // namespace waycast::bindings
