#include "wavelet/filter_kernels.hpp"

#include "numerics/lanes.hpp"

namespace waycast::WAYCAST_ISA {
namespace {

constexpr std::size_t kMostPairs = 64;

// The sums of neighbouring lanes, of `a` and then of `b`.
Doubles pair_sums(Doubles a, Doubles b) {
#if defined(__AVX512F__)
  return __builtin_shufflevector(a, b, 0, 2, 4, 6, 8, 10, 12, 14) +
         __builtin_shufflevector(a, b, 1, 3, 5, 7, 9, 11, 13, 15);
#elif defined(__AVX2__)
  return __builtin_shufflevector(a, b, 0, 2, 4, 6) + __builtin_shufflevector(a, b, 1, 3, 5, 7);
#else
  return Doubles{a[0], b[0]} + Doubles{a[1], b[1]};
#endif
}

Doubles alternating(const double* pair) {
  Doubles out{};
  for (std::size_t lane = 0; lane < kDoubleLanes; ++lane) out[lane] = pair[lane % 2];
  return out;
}

// Even taps meet the even lanes and odd taps the odd ones, so the halving costs one shuffle at the
// end rather than one a tap. A `Pairs` other than 0 fixes the length, for the compiler to unroll.
template <std::size_t Pairs>
void by_vector(const double* x, std::size_t count, const double* low, const double* high,
               std::size_t taps, double* approximation, double* detail) {
  const std::size_t pairs = Pairs > 0 ? Pairs : taps / 2;
  Doubles lows[Pairs > 0 ? Pairs : kMostPairs];
  Doubles highs[Pairs > 0 ? Pairs : kMostPairs];
  for (std::size_t pair = 0; pair < pairs; ++pair) {
    lows[pair] = alternating(low + 2 * pair);
    highs[pair] = alternating(high + 2 * pair);
  }
  for (std::size_t next = 0; next < count; next += kDoubleLanes) {
    const std::size_t i = next + kDoubleLanes <= count ? next : count - kDoubleLanes;
    Doubles sums[4] = {};
#pragma GCC unroll 4
    for (std::size_t pair = 0; pair < pairs; ++pair) {
      const Doubles first = load(x + 2 * (i + pair));
      const Doubles second = load(x + 2 * (i + pair) + kDoubleLanes);
      sums[0] += first * lows[pair];
      sums[1] += second * lows[pair];
      sums[2] += first * highs[pair];
      sums[3] += second * highs[pair];
    }
    store(approximation + i, pair_sums(sums[0], sums[1]));
    store(detail + i, pair_sums(sums[2], sums[3]));
  }
}

}  // namespace

void filter_and_halve(const double* x, std::size_t count, const double* low, const double* high,
                      std::size_t taps, double* approximation, double* detail) {
  if (count >= kDoubleLanes) {
    const auto filter = taps == 2   ? by_vector<1>
                        : taps == 4 ? by_vector<2>
                        : taps == 8 ? by_vector<4>
                                    : by_vector<0>;
    filter(x, count, low, high, taps, approximation, detail);
    return;
  }
  for (std::size_t i = 0; i < count; ++i) {
    double smooth = 0;
    double rough = 0;
    for (std::size_t k = 0; k < taps; ++k) {
      smooth += low[k] * x[2 * i + k];
      rough += high[k] * x[2 * i + k];
    }
    approximation[i] = smooth;
    detail[i] = rough;
  }
}

void double_and_filter(const double* approximation, const double* detail, std::size_t count,
                       const double* low, const double* high, std::size_t taps, double* out) {
  // A `T` is a vector of neighbouring coefficients, or one alone.
  const auto filter = [&]<class T>(std::size_t i, T& even, T& odd, const auto& read) {
    for (std::size_t k = 0, at = i + taps / 2 - 1; k < taps; k += 2, --at) {
      even += low[k] * read(approximation + at) + high[k] * read(detail + at);
      odd += low[k + 1] * read(approximation + at) + high[k + 1] * read(detail + at);
    }
  };
  std::size_t i = 0;
  for (; i + kDoubleLanes <= count; i += kDoubleLanes) {
    Doubles even{};
    Doubles odd{};
    filter(i, even, odd, [](const double* from) { return load(from); });
    for (std::size_t lane = 0; lane < kDoubleLanes; ++lane) {
      out[2 * (i + lane)] = even[lane];
      out[2 * (i + lane) + 1] = odd[lane];
    }
  }
  for (; i < count; ++i) {
    out[2 * i] = out[2 * i + 1] = 0;
    filter(i, out[2 * i], out[2 * i + 1], [](const double* from) { return *from; });
  }
}

}  // namespace waycast::WAYCAST_ISA
