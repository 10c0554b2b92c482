#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

namespace waycast {

class Random;
class Writer;

inline constexpr double kMissing = std::numeric_limits<double>::quiet_NaN();

/// Observations in time order, NaN where missing.
using Series = std::span<const double>;

/// A row-major view, such as covariates with a row an observation.
struct MatrixView {
  const double* data = nullptr;
  std::size_t rows = 0;
  std::size_t columns = 0;

  const double* row(std::size_t index) const { return data + index * columns; }
};

/// A fitted model at a point in time: fixed parameters, and a state of constant size.
///
/// Const methods may run on many threads at once. `x` points at `covariates()` finite numbers
/// for each step, row by row, and is not read by a model without covariates.
class Forecaster {
 public:
  virtual ~Forecaster() = default;

  virtual std::size_t covariates() const { return 0; }
  /// Throws Error if the model cannot take the finite value `y`. Call it before `push`.
  virtual void check(double /*y*/) const {}
  /// Moves one step on. NaN is a missed reading.
  virtual void push(double y, const double* x) = 0;
  /// The next `h` means, NaN during warm-up, and their variances unless `variance` is null.
  virtual void predict(std::size_t h, const double* x, double* mean, double* variance) const = 0;
  /// Fills a row of `h` for each probability. By default the distribution is normal.
  virtual void quantiles(std::size_t h, const double* x, std::span<const double> probabilities,
                         double* out) const;
  /// Fills `paths` rows of `h`. By default each path draws and pushes, step by step.
  virtual void simulate(std::size_t h, const double* x, std::size_t paths, std::uint64_t seed,
                        double* out) const;
  /// A random next value. By default the distribution is normal.
  virtual double draw(const double* x, Random& random) const;

  virtual std::unique_ptr<Forecaster> clone() const = 0;
  /// The name under which a Restorer reads what `save` writes.
  virtual std::string_view kind() const = 0;
  virtual void save(Writer& writer) const = 0;
};

/// Gives a copyable model its `clone`, and its `kind` from `Model::kKind`.
template <class Model>
class ForecasterBase : public Forecaster {
 public:
  std::unique_ptr<Forecaster> clone() const override {
    return std::make_unique<Model>(static_cast<const Model&>(*this));
  }
  std::string_view kind() const override { return Model::kKind; }
};

/// A forecaster held by value, for models that are built of others.
class Member {
 public:
  explicit Member(std::unique_ptr<Forecaster> owned) : owned_(std::move(owned)) {}
  explicit Member(const Forecaster& original) : owned_(original.clone()) {}
  Member(const Member& other) : owned_(other.owned_->clone()) {}
  Member(Member&&) noexcept = default;
  Member& operator=(const Member& other) { return *this = Member(other); }
  Member& operator=(Member&&) noexcept = default;
  ~Member() = default;

  Forecaster* operator->() { return owned_.get(); }
  const Forecaster* operator->() const { return owned_.get(); }
  const Forecaster& operator*() const { return *owned_; }

 private:
  std::unique_ptr<Forecaster> owned_;
};

/// Checks and pushes each of `y`, and returns the one-step forecast made before each.
std::vector<double> replay(Forecaster& forecaster, Series y, MatrixView x = {});

/// Quantiles of `paths` simulated paths from a fixed seed, for distributions with no closed form.
void simulated_quantiles(const Forecaster& forecaster, std::size_t h, const double* x,
                         std::span<const double> probabilities, std::size_t paths, double* out);

}  // namespace waycast
