#include "waycast/simd.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdlib>
#include <initializer_list>
#include <string>

#include "waycast/error.hpp"

namespace waycast {
namespace {

constexpr std::array<const char*, 3> kNames{"baseline", "avx2", "avx512"};

#ifdef WAYCAST_AVX
// The processor is asked directly: __builtin_cpu_supports needs a library that clang-cl leaves out.
struct Registers {
  std::uint32_t eax, ebx, ecx, edx;
};

Registers identify_processor(std::uint32_t leaf) {
  Registers out{};
  __asm__("cpuid" : "=a"(out.eax), "=b"(out.ebx), "=c"(out.ecx), "=d"(out.edx) : "a"(leaf), "c"(0));
  return out;
}

// A bit for each kind of register that the system keeps when it switches threads.
std::uint32_t kept_registers() {
  std::uint32_t low = 0;
  __asm__ volatile("xgetbv" : "=a"(low) : "c"(0) : "edx");
  return low;
}

bool has_bits(std::uint32_t word, std::initializer_list<unsigned> bits) {
  return std::ranges::all_of(bits, [&](unsigned bit) { return (word >> bit & 1U) != 0; });
}

InstructionSet widest_supported() {
  constexpr unsigned kFma = 12, kXgetbv = 27, kAvx = 28;                // leaf 1
  constexpr unsigned kAvx2 = 5, kF = 16, kDq = 17, kBw = 30, kVl = 31;  // leaf 7
  constexpr unsigned kXmm = 1, kYmm = 2, kMasks = 5, kZmm = 6, kMoreZmm = 7;
  if (identify_processor(0).eax < 7 ||
      !has_bits(identify_processor(1).ecx, {kFma, kXgetbv, kAvx})) {
    return InstructionSet::baseline;
  }
  const std::uint32_t features = identify_processor(7).ebx, kept = kept_registers();
  if (!has_bits(features, {kAvx2}) || !has_bits(kept, {kXmm, kYmm})) {
    return InstructionSet::baseline;
  }
  return has_bits(features, {kF, kDq, kBw, kVl}) && has_bits(kept, {kMasks, kZmm, kMoreZmm})
             ? InstructionSet::avx512
             : InstructionSet::avx2;
}
#else
InstructionSet widest_supported() { return InstructionSet::baseline; }
#endif

InstructionSet choose() {
  const char* variable = std::getenv("WAYCAST_SIMD");
  const std::string cap = variable != nullptr ? variable : "";
  if (cap.empty()) return widest_supported();
  const auto found = std::find(kNames.begin(), kNames.end(), cap);
  if (found == kNames.end()) {
    throw Error("WAYCAST_SIMD is '" + cap + "'; use baseline, avx2 or avx512");
  }
  return std::min(static_cast<InstructionSet>(found - kNames.begin()), widest_supported());
}

}  // namespace

InstructionSet instruction_set() {
  static const InstructionSet chosen = choose();
  return chosen;
}

const char* instruction_set_name() { return kNames[static_cast<std::size_t>(instruction_set())]; }

}  // namespace waycast
