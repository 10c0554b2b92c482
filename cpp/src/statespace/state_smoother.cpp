#include <algorithm>
#include <numeric>

#include "statespace/factored.hpp"
#include "statespace/state_filter.hpp"
#include "waycast/parallel.hpp"

namespace waycast {
namespace {

// Well above the square of the rounding error, which the backward pass would magnify.
constexpr double kNegligibleVariance = 1e-24;

using Values = std::vector<double>;

// The backward recursion of Durbin and Koopman, which inverts no covariance.
void smooth_means(const StateSpace& model, FilterRecord& record) {
  const std::size_t m = model.initial_mean.size();
  Values pull(m);
  Values carried(m);
  std::size_t reading = record.scaled_errors.size();
  for (std::size_t t = record.starts.size(); t-- > 0;) {
    if (t % 64 == 0) check_interrupt();
    const double* u = &record.u[t * m * m];
    factored::times_upper(1, m, pull.data(), u, carried.data(), m);
    for (std::size_t j = 0; j < m; ++j) {
      for (std::size_t i = 0; i <= j; ++i) {
        record.estimates.mean[t * m + i] += u[i * m + j] * record.d[t * m + j] * carried[j];
      }
    }
    while (reading > record.starts[t]) {
      --reading;
      const double news =
          record.scaled_errors[reading] -
          std::inner_product(pull.begin(), pull.end(), &record.gains[reading * m], 0.0);
      for (std::size_t i = 0; i < m; ++i) pull[i] += record.rows[reading * m + i] * news;
    }
    std::ranges::fill(carried, 0.0);
    for (std::size_t i = 0; i < m; ++i) {
      for (std::size_t j = 0; j < m; ++j) carried[j] += model.transition.row(i)[j] * pull[i];
    }
    pull.swap(carried);
  }
}

// Rauch, Tung and Striebel's recursion on the factors. Factoring a state together with the next
// gives their regression and what it leaves, even where a covariance is singular.
void smooth_factors(const StateSpace& model, FilterRecord& record) {
  const std::size_t m = model.initial_mean.size();
  const std::size_t both = 2 * m;
  Values rows(both * both);
  Values weights(both);
  Values joint_u(both * both);
  Values joint_d(both);
  Values gain(m * m);
  for (std::size_t next = record.starts.size(); next-- > 1;) {
    if (next % 16 == 0) check_interrupt();
    double* u = &record.u[(next - 1) * m * m];
    double* d = &record.d[(next - 1) * m];
    factored::times_upper(m, m, model.transition.data, u, &rows[m * both], both);
    for (std::size_t i = 0; i < m; ++i) {
      std::copy_n(u + i * m, m, &rows[i * both]);
      std::fill_n(&rows[i * both + m], m, 0.0);
      std::copy_n(model.state_noise_root.row(i), m, &rows[(m + i) * both + m]);
      weights[i] = d[i];
      weights[m + i] = 1;
    }
    factored::factor(both, both, rows.data(), weights.data(), kNegligibleVariance, joint_u.data(),
                     joint_d.data());
    for (std::size_t i = 0; i < m; ++i) {
      for (std::size_t j = 0; j < m; ++j) {
        double sum = joint_u[i * both + m + j];
        for (std::size_t k = 0; k < j; ++k)
          sum -= gain[i * m + k] * joint_u[(m + k) * both + m + j];
        gain[i * m + j] = sum;
      }
      std::copy_n(&joint_u[i * both], m, &rows[i * both]);
      weights[i] = joint_d[i];
      weights[m + i] = d[m + i];
    }
    factored::times_upper(m, m, gain.data(), u + m * m, &rows[m], both);
    factored::factor(m, both, rows.data(), weights.data(), 0, u, d);
  }
}

}  // namespace

StateEstimates estimate_states(const StateSpace& model, MatrixView y, bool smooth) {
  FilterRecord record;
  record.estimates.loglik = run_filter(model, y, &record);
  if (smooth) {
    smooth_means(model, record);
    smooth_factors(model, record);
  }
  const std::size_t m = model.initial_mean.size();
  record.estimates.covariance.resize(y.rows * m * m);
  for (std::size_t t = 0; t < y.rows; ++t) {
    if (t % 64 == 0) check_interrupt();
    factored::add_covariance(m, m, &record.u[t * m * m], &record.d[t * m],
                             &record.estimates.covariance[t * m * m]);
  }
  return std::move(record.estimates);
}

}  // namespace waycast
