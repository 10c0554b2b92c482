#include "live/feed.hpp"
#include "live/plain_fields.hpp"

namespace waycast::live {
namespace {

// The median of the latest readings, with a spread learnt from its own errors.
class RecentMedian final : public ForecasterBase<RecentMedian> {
 public:
  static constexpr std::string_view kKind = "recent-median";

  struct Fields {
    std::array<double, 5> latest{kMissing, kMissing, kMissing, kMissing, kMissing};
    double median = kMissing;
    // Fading sums of squared errors, and of ones.
    double squares = 0;
    double weight = 0;
    double missed = 0;
  };

  explicit RecentMedian(const Fields& fields) : fields_(fields) {}

  void push(double y, const double* /*x*/) override {
    auto& [latest, median, squares, weight, missed] = fields_;
    if (std::isnan(y)) {
      if (!std::isnan(latest[0])) ++missed;
      return;
    }
    if (!std::isnan(latest[0])) {
      squares = kDecay * squares + (y - median) * (y - median);
      weight = kDecay * weight + 1;
    }
    missed = 0;
    std::shift_right(latest.begin(), latest.end(), 1);
    latest[0] = y;
    std::vector<double> seen;
    std::ranges::copy_if(latest, std::back_inserter(seen), [](double v) { return !std::isnan(v); });
    std::ranges::sort(seen);
    median = (seen[(seen.size() - 1) / 2] + seen[seen.size() / 2]) / 2;
  }

  void predict(std::size_t h, const double* /*x*/, double* mean, double* variance) const override {
    const double guess = kFirstSpread * fields_.median;
    const double near =
        (fields_.squares + guess * guess / (1 + fields_.weight)) / (1 + fields_.weight);
    for (std::size_t step = 0; step < h; ++step) {
      mean[step] = fields_.median;
      const double ahead = fields_.missed + static_cast<double>(step);
      // It doubles in the long run.
      if (variance != nullptr) variance[step] = near * (1 + ahead / (ahead + kMemory));
    }
  }

  void save(Writer& writer) const override { write_record(writer, fields_); }

 private:
  // A share of the level, until errors have been seen.
  static constexpr double kFirstSpread = 0.25;
  static constexpr double kDecay = 0.98;
  static constexpr double kMemory = 12;

  Fields fields_;
};

const Restorer kMedianRestorer(RecentMedian::kKind,
                               [](Reader& reader) -> std::unique_ptr<Forecaster> {
                                 return std::make_unique<RecentMedian>(
                                     read_record<RecentMedian::Fields>(reader));
                               });

}  // namespace
}  // namespace waycast::live

namespace waycast {

std::unique_ptr<Forecaster> make_newcomer(std::int64_t step, std::size_t season, IntakeRules rules,
                                          double guess) {
  const live::RecentMedian model({.median = guess});
  return std::make_unique<live::Feed>(Start{model, step, habits_of({}, season), {}}, rules,
                                      Series(), true);
}

}  // namespace waycast
