#include "pooled/training.hpp"

#include <algorithm>
#include <bit>

#include "neural/batch_kernels.hpp"
#include "pooled/dense_kernels.hpp"
#include "waycast/parallel.hpp"

namespace waycast::pooled {
namespace {

// The series take the streams from 0 up.
constexpr std::uint64_t kStartStream = UINT64_MAX;

// The last layer starts at zero, which makes the first forecast the anchor.
Weights starting_weights(Shape shape, std::uint64_t seed) {
  Random random(seed, kStartStream);
  Weights weights(weight_count(shape));
  float* at = weights.data();
  for (const std::size_t inputs : {shape.inputs, shape.hidden}) {
    const double bound = std::sqrt(3 / static_cast<double>(inputs));
    for (std::size_t left = inputs * shape.hidden; left > 0; --left) {
      *at++ = static_cast<float>(bound * (2 * random.uniform() - 1));
    }
    at += shape.hidden;
  }
  return weights;
}

}  // namespace

Descent::Descent(Shape shape, const Examples& examples, const PooledOptions& options)
    : shape_(shape),
      examples_(examples),
      options_(options),
      weights_(starting_weights(shape, options.seed)),
      no_decay_(weights_.size()),
      // Days repeat often. Longer seasons bring few, whose accidents every series shares.
      decay_(options.seasons.weekly ? 0.05 : 0.25) {
  const std::size_t count = std::bit_floor(std::clamp<std::size_t>(options.steps / 4000, 2, 8));
  const Weights batch(kBatch * examples.width);
  const Weights space(gradient_space(shape, kBatch));
  for (std::size_t k = 0; k < count; ++k) {
    learners_.push_back({Random(options.seed, kStartStream - 1 - k), weights_, no_decay_, no_decay_,
                         no_decay_, batch, space});
  }
}

void Descent::step(Learner& learner, const Rows& rows, double rate) const {
  static const auto slope = WAYCAST_KERNEL(pooled_gradient);
  static const auto update = WAYCAST_KERNEL(adam_update);
  constexpr float kMomentum = 0.9F;
  constexpr float kMemory = 0.99F;
  std::array<std::uint32_t, kBatch> chosen;
  std::array<Target, kBatch> targets;
  for (auto& row : chosen) row = rows[learner.random.below(rows.size())];
  for (std::size_t k = 0; k < kBatch; ++k) targets[k] = examples_.targets[chosen[k]];
  examples_.gather(chosen, learner.batch.data());
  float* weights = learner.weights.data();
  float* gradient = learner.gradient.data();
  slope(shape_, weights, learner.batch.data(), targets.data(), kBatch, learner.space.data(),
        gradient);
  const auto kept = static_cast<float>(1 - rate * decay_);
  for (std::size_t k = 0; k < weights_.size(); ++k) {
    weights[k] *= kept;
    // The moments of an idle weight would otherwise fade to subnormal numbers, which are slow.
    gradient[k] += 1e-12F;
  }
  learner.mean_unfilled *= kMomentum;
  learner.square_unfilled *= kMemory;
  rate *= std::sqrt(1 - learner.square_unfilled) / (1 - learner.mean_unfilled);
  update({1.0F / kBatch, static_cast<float>(rate), kMomentum, kMemory}, weights_.size(), gradient,
         no_decay_.data(), learner.mean.data(), learner.square.data(), weights);
}

void Descent::run(const Rows& rows, double share, double pace) {
  constexpr std::size_t kRound = 20;
  constexpr double kWarming = 0.05;
  const double top = pace * 0.008;
  const auto count = static_cast<float>(learners_.size());
  const auto steps =
      static_cast<std::size_t>(std::ceil(share * static_cast<double>(options_.steps) / count));
  // An average moves less far than its parts, which momentum between the rounds makes up for.
  const float momentum = 0.7F * (1 - 1 / count);
  Weights velocity(weights_.size());
  for (std::size_t first = 0; first < steps; first += kRound) {
    const std::size_t last = std::min(first + kRound, steps);
    parallel_for(learners_.size(), options_.threads, [&](std::size_t k, std::size_t /*worker*/) {
      learners_[k].weights = weights_;
      for (std::size_t at = first; at < last; ++at) {
        const double part = (static_cast<double>(at) + 0.5) / static_cast<double>(steps);
        step(learners_[k], rows, top * std::min(part / kWarming, (1 - part) / (1 - kWarming)));
      }
    });
    for (std::size_t k = 0; k < weights_.size(); ++k) {
      float move = 0;
      for (const Learner& learner : learners_) move += (learner.weights[k] - weights_[k]) / count;
      velocity[k] = momentum * velocity[k] + move;
      weights_[k] += move + momentum * velocity[k];
    }
    if (options_.progress) {
      options_.progress(done_ + share * static_cast<double>(last) / static_cast<double>(steps));
    }
  }
  done_ += share;
}

}  // namespace waycast::pooled
