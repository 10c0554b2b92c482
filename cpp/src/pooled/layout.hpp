#pragma once

#include <cstddef>

// The sizes that the features, the network and their kernels agree on.
namespace waycast::pooled {

/// Simple forecasts, of which the network makes a weighted mean.
inline constexpr std::size_t kCandidates = 32;

/// An example is a row of floats: how far each candidate lies from the anchor, then the inputs.
/// The inputs start with the logarithms of the candidates' past errors over the least of them.
inline constexpr std::size_t kPlainInputs = 2 * kCandidates + 48;

/// The probabilities of the quantiles that are learnt, with the median in the middle.
inline constexpr std::size_t kSide = 6;
inline constexpr std::size_t kKnots = 2 * kSide + 1;
inline constexpr float kProbabilities[kKnots] = {0.005F, 0.025F, 0.05F, 0.1F,  0.2F,   0.35F, 0.5F,
                                                 0.65F,  0.8F,   0.9F,  0.95F, 0.975F, 0.995F};

/// The outputs: a score for each candidate; for each knot the log of its gap to the next one
/// inward, or for the median a shift; then these two.
inline constexpr std::size_t kWidthOutput = kCandidates + kKnots;
inline constexpr std::size_t kTrustOutput = kWidthOutput + 1;
inline constexpr std::size_t kOutputs = kCandidates + 16;

/// Two hidden layers. Each layer's weights are a row for each input, then a row of biases.
struct Shape {
  std::size_t inputs;
  std::size_t hidden;
};

/// What an example should have forecast, in the same units as its candidates.
struct Target {
  float value;
  /// No value is expected below this.
  float floor;
};

}  // namespace waycast::pooled
