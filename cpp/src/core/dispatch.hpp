#pragma once

#include "waycast/simd.hpp"

// A file named *_kernels.cpp is compiled once for each instruction set, into the namespace
// waycast::WAYCAST_ISA. Its header declares each kernel with WAYCAST_DECLARE_KERNEL inside
// namespace waycast, and portable code calls WAYCAST_KERNEL(name)(arguments).

#define WAYCAST_DECLARE_KERNEL(...) \
  namespace baseline {              \
  __VA_ARGS__;                      \
  }                                 \
  namespace avx2 {                  \
  __VA_ARGS__;                      \
  }                                 \
  namespace avx512 {                \
  __VA_ARGS__;                      \
  }

#ifdef WAYCAST_AVX
#define WAYCAST_KERNEL(name)                                                                   \
  (::waycast::instruction_set() == ::waycast::InstructionSet::avx512 ? ::waycast::avx512::name \
   : ::waycast::instruction_set() == ::waycast::InstructionSet::avx2 ? ::waycast::avx2::name   \
                                                                     : ::waycast::baseline::name)
#else
#define WAYCAST_KERNEL(name) (::waycast::baseline::name)
#endif
