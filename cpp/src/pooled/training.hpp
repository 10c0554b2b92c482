#pragma once

#include "pooled/examples.hpp"
#include "pooled/network.hpp"
#include "waycast/random.hpp"

namespace waycast::pooled {

inline constexpr std::size_t kBatch = 64;

/// Adam with weight decay, on batches drawn at random. In long training, several learners start
/// from the same weights, take some steps each and are averaged. Their number depends on the count
/// of steps alone, so the result is the same on any count of threads.
class Descent {
 public:
  Descent(Shape shape, const Examples& examples, const PooledOptions& options);

  /// Takes that share of all the steps, at a rate that rises to `pace` times the top and falls to
  /// 0.
  void run(const Rows& rows, double share, double pace);
  const Weights& weights() const { return weights_; }

 private:
  struct Learner {
    Random random;
    Weights weights, gradient, mean, square, batch, space;
    double mean_unfilled = 1;
    double square_unfilled = 1;
  };

  void step(Learner& learner, const Rows& rows, double rate) const;

  Shape shape_;
  const Examples& examples_;
  const PooledOptions& options_;
  Weights weights_, no_decay_;
  std::vector<Learner> learners_;
  double decay_;
  double done_ = 0;
};

}  // namespace waycast::pooled
