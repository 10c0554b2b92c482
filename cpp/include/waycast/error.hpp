#pragma once

#include <stdexcept>

namespace waycast {

/// Bad input, or a fit that cannot be made. The message names the cause.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

inline void require(bool condition, const char* message) {
  if (!condition) throw Error(message);
}

}  // namespace waycast
