#pragma once

#include "core/copy_on_write.hpp"
#include "live/screen.hpp"

namespace waycast::live {

/// The longest leap of the clock, and so the most steps that one call can run through.
inline constexpr std::int64_t kLongestLeap = 1'000'000;

struct Row {
  std::int64_t step = 0;
  double offset = 0;
  double y = kMissing;
  std::vector<double> x;
};

/// What one tick brings to one feed.
struct Delivery {
  std::vector<Row> rows;
  /// Rows from beyond a leap that nothing has borne out yet.
  std::vector<Row> doubted;
  double future = 0;
  double invalid = 0;
};

/// A settled screen, the rows of the steps that are still open, and the screen that results.
/// The last follows from the others, so the order in which rows came leaves no trace.
///
/// The settled screen is made only for a late row or a save, from an earlier one and the log. So a
/// punctual row goes through the model once.
class Feed final : public ForecasterBase<Feed> {
 public:
  static constexpr std::string_view kKind = "feed";

  Feed(const Start& start, IntakeRules rules, Series log, bool newcomer);
  explicit Feed(Reader& reader);

  std::size_t covariates() const override { return base_->covariates().size(); }
  void check(double y) const override { model().check(y); }
  /// Closes the open steps, and believes the reading.
  void push(double y, const double* x) override;
  void predict(std::size_t h, const double* x, double* mean, double* variance) const override {
    model().predict(h, x, mean, variance);
  }
  void quantiles(std::size_t h, const double* x, std::span<const double> probabilities,
                 double* out) const override {
    model().quantiles(h, x, probabilities, out);
  }
  void simulate(std::size_t h, const double* x, std::size_t paths, std::uint64_t seed,
                double* out) const override {
    model().simulate(h, x, paths, seed, out);
  }
  double draw(const double* x, Random& random) const override { return model().draw(x, random); }
  void save(Writer& writer) const override;

  const Forecaster& model() const { return present().model(); }
  std::int64_t step() const { return present().step(); }
  const Habits& habits() const { return present().habits(); }
  const IntakeRules& rules() const { return rules_; }
  const std::vector<Row>& doubted() const { return doubted_; }
  bool recording() const { return recording_; }
  Health health() const;
  Memory memory() const;

  /// Returns whether anything changed.
  bool receive(Delivery delivery, std::int64_t now, bool record);
  void restart(const Start& start);

 private:
  struct Counts {
    double late = 0, future = 0, invalid = 0;
    // A newcomer's fits so far, and the step of its first reading.
    double fits = 0, joined = kMissing;
  };

  const Screen& present() const { return present_ ? **present_ : *base_; }
  bool is_young() const;
  std::optional<std::int64_t> due() const;
  bool was_logged(const Row& row) const;
  void merge_step(std::int64_t step, bool begun, double* cells) const;
  void settle(std::int64_t until);
  void bring_base_up();
  void catch_up(std::int64_t now);
  void trim_log();

  IntakeRules rules_;
  // At the settled step or a few before it.
  CopyOnWrite<Screen> base_;
  std::int64_t settled_;
  // A former present, which becomes the base once its step has settled.
  std::optional<CopyOnWrite<Screen>> next_base_;
  // Absent while no step is open.
  std::optional<CopyOnWrite<Screen>> present_;
  // In order of time.
  std::vector<Row> rows_;
  std::vector<Row> doubted_;
  // A reading and its covariates for each of the latest settled steps.
  std::vector<double> log_;
  Counts counts_;
  bool recording_ = false;
};

const Feed& as_feed(const Forecaster& state);

}  // namespace waycast::live
