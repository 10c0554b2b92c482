#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <new>
#include <vector>

namespace waycast {

/// The bytes in the widest vector of any instruction set.
inline constexpr std::size_t kWidestVector = 64;

/// `count` rounded up to whole vectors of the widest kind.
template <class T>
constexpr std::size_t padded(std::size_t count) {
  constexpr std::size_t lanes = kWidestVector / sizeof(T);
  return (count + lanes - 1) / lanes * lanes;
}

template <class T>
struct VectorAllocator {
  using value_type = T;
  VectorAllocator() = default;
  template <class U>
  explicit VectorAllocator(const VectorAllocator<U>& /*other*/) {}
  T* allocate(std::size_t count) {
    return static_cast<T*>(::operator new(count * sizeof(T), std::align_val_t{kWidestVector}));
  }
  void deallocate(T* pointer, std::size_t /*count*/) {
    ::operator delete(pointer, std::align_val_t{kWidestVector});
  }
  bool operator==(const VectorAllocator&) const = default;
};

/// Storage for kernels: no vector in it straddles a cache line.
template <class T>
using AlignedVector = std::vector<T, VectorAllocator<T>>;

/// Uninitialised work space for const methods: on the stack when small, so streams do not allocate.
class Scratch {
 public:
  explicit Scratch(std::size_t size) : large_(size > kSmall ? new double[size] : nullptr) {}
  double* data() { return large_ ? large_.get() : small_.data(); }
  double& operator[](std::size_t index) { return data()[index]; }

 private:
  static constexpr std::size_t kSmall = 256;
  std::array<double, kSmall> small_;
  std::unique_ptr<double[]> large_;
};

}  // namespace waycast
