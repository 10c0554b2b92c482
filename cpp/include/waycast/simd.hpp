#pragma once

#include <cstdint>

namespace waycast {

enum class InstructionSet : std::uint8_t { baseline, avx2, avx512 };

/// The widest that the processor has, capped by the environment variable WAYCAST_SIMD.
InstructionSet instruction_set();
const char* instruction_set_name();

}  // namespace waycast
