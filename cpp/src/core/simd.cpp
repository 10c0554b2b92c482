#include "waycast/simd.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <string>

#include "waycast/error.hpp"

namespace waycast {
namespace {

constexpr std::array<const char*, 3> kNames{"baseline", "avx2", "avx512"};

InstructionSet widest_supported() {
#ifdef __x86_64__
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw")) {
    return InstructionSet::avx512;
  }
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return InstructionSet::avx2;
#endif
  return InstructionSet::baseline;
}

InstructionSet choose() {
  const char* variable = std::getenv("WAYCAST_SIMD");
  const std::string cap = variable != nullptr ? variable : "";
  if (cap.empty()) return widest_supported();
  const auto* found = std::find(kNames.begin(), kNames.end(), cap);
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
