#pragma once

#include <string>
#include <string_view>

namespace waycast::files {

/// The 32 bytes of the digest that FIPS 180-4 defines.
std::string sha256(std::string_view message);

}  // namespace waycast::files
