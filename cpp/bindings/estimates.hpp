#pragma once

#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include "common.hpp"

namespace waycast::bindings {

/// A fit that was made without the GIL, and is described to Python only on demand.
struct NativeFit {
  std::unique_ptr<Forecaster> state;
  std::vector<double> fitted;
  /// Whether nothing in its details calls for a note.
  bool is_usual = true;
  /// A record of its other fields. It needs the GIL.
  std::function<py::object()> details;

  /// The details, with a copy of the state and the fitted values.
  py::object described() const;
};

/// A model with all its settings, for a series without covariates.
struct Estimator {
  std::function<NativeFit(Series)> fit;
  /// Whether it takes only a few operations on each value.
  bool is_linear = false;
};

/// Whether the errors of the one-step forecasts `fitted` are mere rounding.
bool is_perfect(Series y, Series fitted);

/// `fit` returns a struct with a `state` and `fitted` values, which the other two are given.
template <class Fit, class Usual, class Details>
Estimator estimator_of(Fit fit, Usual is_usual, Details details) {
  return {[=](Series y) {
    const auto made = std::make_shared<decltype(fit(y))>(fit(y));
    const bool usual = is_usual(*made);
    return NativeFit{std::move(made->state), std::move(made->fitted), usual,
                     [=] { return details(*made); }};
  }};
}

}  // namespace waycast::bindings
