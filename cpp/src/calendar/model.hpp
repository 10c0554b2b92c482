#pragma once

#include <optional>

#include "calendar/closures.hpp"
#include "calendar/covariates.hpp"
#include "calendar/effects.hpp"
#include "calendar/errors.hpp"
#include "calendar/level.hpp"
#include "calendar/recent.hpp"
#include "calendar/shapes.hpp"
#include "core/copy_on_write.hpp"

namespace waycast::calendar {

/// A period's mean as foreseen, in units of the series' size.
struct Period {
  double mean = 0;
  /// The usual size of its error, and a further one on holidays and events.
  double scale = 0;
  double doubt = 0;
  /// The size of an error of 1 in the shape.
  double shape_unit = 1;

  static void fields(auto& self, auto& visit) {
    visit(self.mean, self.scale, self.doubt, self.shape_unit);
  }
};

/// The scale on which effects add up: logarithms of shifted values, unless some are negative.
struct Scale {
  /// The series' mean size. All else is in this unit.
  double unit = 1;
  bool multiplicative = false;
  double shift = 0;
  /// The smallest value above 0 of a series that has zeros, and whether all are multiples of it.
  double grain = 0;
  bool counts = false;

  double forward(double value) const {
    return multiplicative ? std::log(std::max(value, 0.0) + shift) : value;
  }
  double back(double value) const {
    return multiplicative ? std::max(std::exp(std::min(value, 40.0)) - shift, 0.0) : value;
  }
  /// A reading in the series' unit, within what sums of floats can hold.
  double reading(double value) const {
    return std::min(std::max(value, multiplicative ? 0 : -1e9), 1e9);
  }
  Period period(double value, double volatility, double doubt) const;
  Base base(const Period& period, double shape, double noise) const;

  static void fields(auto& self, auto& visit) {
    visit(self.unit, self.multiplicative, self.shift, self.grain, self.counts);
  }
};

/// What the fit settled for good. Copies of a state share it.
struct Parameters {
  Clock clock;
  Scale scale;
  Effects effects;
  Covariates covariates;
  Foresight foresight;
  Errors errors;

  static void fields(auto& self, auto& visit) {
    visit(self.scale, self.effects, self.covariates, self.foresight, self.errors);
  }
};

/// What the model goes on learning.
struct Memory {
  Closures closures;
  CopyOnWrite<Level> level;
  CopyOnWrite<Shapes> shapes;
  Recent recent;

  static void fields(auto& self, auto& visit) {
    visit(self.closures, self.level, self.shapes, self.recent);
  }
};

/// The variance of a period's mean, over the usual.
inline double noise_variance(const Effects& effects, const Occasion& occasion, double coverage) {
  return effects.noise[occasion.weekday] * effects.noise[occasion.weekday] / (coverage * coverage);
}

class CalendarModel final : public ForecasterBase<CalendarModel> {
 public:
  static constexpr std::string_view kKind = "calendar";

  /// The next `step` must be the first of its period.
  CalendarModel(std::shared_ptr<const Parameters> parameters, Memory memory, std::size_t step);
  explicit CalendarModel(Reader& reader);

  std::size_t covariates() const override { return parameters_->covariates.columns(); }
  void push(double y, const double* x) override;
  void predict(std::size_t h, const double* x, double* mean, double* variance) const override;
  void quantiles(std::size_t h, const double* x, std::span<const double> probabilities,
                 double* out) const override;
  void simulate(std::size_t h, const double* x, std::size_t paths, std::uint64_t seed,
                double* out) const override;
  double draw(const double* x, Random& random) const override;
  void save(Writer& writer) const override;

  void parts(std::size_t h, const double* x, double* out) const;
  DayShares shares(std::span<const std::int64_t> times) const;

 private:
  /// A period as foreseen now.
  struct View {
    Occasion occasion;
    Fading fading;
    Effect effect;
    Period period;
    CopyOnWrite<Shape> shape;
    std::optional<Part> closed;
  };
  /// A step's distribution: `centre` plus `spread` times an error from `place`.
  struct Step {
    const View* view = nullptr;
    std::optional<Part> closed;
    double base = 0, events = 0, covariates = 0;
    double centre = 0, spread = 0;
    Errors::Place place;
  };

  void foresee(std::int64_t period, View& view) const;
  void open_period(std::int64_t period);
  void close_period();
  Base base(const View& view, std::size_t slot) const;
  void each_step(std::size_t h, const double* x, auto&& visit) const;
  double mean(const Step& step) const;
  double quantile(const Step& step, double z) const;

  std::shared_ptr<const Parameters> parameters_;
  Memory memory_;
  std::size_t step_ = 0;
  /// The readings so far in the period under way, and how many the latest slot holds.
  Slots readings_;
  double in_slot_ = 0;
  // These follow from the rest.
  Run run_;
  Outlook outlook_;
  View now_;
};

}  // namespace waycast::calendar
