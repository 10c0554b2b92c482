#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

namespace waycast {

/// The standard normal quantile of a probability strictly between 0 and 1.
double normal_quantile(double probability);

/// xoshiro256++. The standard library's distributions differ between platforms; these do not.
class Random {
 public:
  /// Give each task its own `stream`, so that results do not depend on the thread count.
  explicit Random(std::uint64_t seed, std::uint64_t stream = 0);

  std::uint64_t bits() {
    auto& [a, b, c, d] = words_;
    const std::uint64_t result = std::rotl(a + d, 23) + a;
    const std::uint64_t shifted = b << 17U;
    c ^= a;
    d ^= b;
    b ^= c;
    a ^= d;
    c ^= shifted;
    d = std::rotl(d, 45);
    return result;
  }
  /// Strictly between 0 and 1.
  double uniform() { return (static_cast<double>(bits() >> 12U) + 0.5) * 0x1p-52; }
  /// By inversion, so a draw uses one number and models that share a seed move together.
  double normal() { return normal_quantile(uniform()); }
  std::size_t below(std::size_t bound) {
    return static_cast<std::size_t>(uniform() * static_cast<double>(bound));
  }

 private:
  std::array<std::uint64_t, 4> words_{};
};

}  // namespace waycast
