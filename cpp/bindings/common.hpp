#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <span>
#include <vector>

#include "waycast/error.hpp"
#include "waycast/forecaster.hpp"
#include "waycast/parallel.hpp"

namespace waycast::bindings {

namespace py = pybind11;
using namespace pybind11::literals;

/// Whatever its strides, address or element type, an argument arrives contiguous and aligned.
inline constexpr int kAligned = 0x0100;  // NumPy's NPY_ARRAY_ALIGNED
inline constexpr int kPlainLayout = py::array::c_style | py::array::forcecast | kAligned;
using Array = py::array_t<double, kPlainLayout>;

Series as_series(const Array& array);
MatrixView as_matrix(const Array& array);
Array to_array(std::span<const double> values);
Array to_array(std::span<const double> values, std::size_t rows, std::size_t columns);

/// Throws if Ctrl-C was pressed, or if this thread's batch was cancelled.
void poll_python();

/// Gives up the GIL while it lives. Before taking it back it waits, awake, for another thread that
/// has just come out of native work: sleeping on the GIL takes longer than most such turns in
/// Python.
class Unlocked {
 public:
  Unlocked();
  ~Unlocked();
  Unlocked(const Unlocked&) = delete;
  Unlocked& operator=(const Unlocked&) = delete;

 private:
  py::gil_scoped_release release_;
};

/// Runs `work`, which must touch no Python object, without the GIL and open to Ctrl-C.
template <class Work>
auto released(Work&& work) {
  const InterruptScope scope(poll_python);
  const Unlocked unlocked;
  return work();
}

/// A binding file holds one of these at namespace scope, to fill `waycast._core.<name>`.
struct Family {
  Family(const char* name, void (*bind)(py::module_&));
};

/// Binds `State`, which every family's fits return.
void bind_state(py::module_& module);

}  // namespace waycast::bindings
