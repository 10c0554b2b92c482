#pragma once

#include <pybind11/native_enum.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <span>
#include <vector>

#include "waycast/error.hpp"
#include "waycast/forecaster.hpp"
#include "waycast/parallel.hpp"

// Python knows every model as a State, so there is no bound class of its own to look up.
template <>
struct pybind11::polymorphic_type_hook<waycast::Forecaster> {
  static const void* get(const waycast::Forecaster* state, const std::type_info*& /*type*/) {
    return state;
  }
};

namespace waycast::bindings {

namespace py = pybind11;
using namespace pybind11::literals;

/// Whatever its strides, address or element type, an argument arrives contiguous and aligned.
inline constexpr int kAligned = 0x0100;  // NumPy's NPY_ARRAY_ALIGNED
inline constexpr int kPlainLayout = py::array::c_style | py::array::forcecast | kAligned;
using Array = py::array_t<double, kPlainLayout>;

/// No result may hold more numbers than this.
inline constexpr std::size_t kMostCells = std::size_t{1} << 30U;

Series as_series(const Array& array);
MatrixView as_matrix(const Array& array);
Array to_array(std::span<const double> values);
Array to_array(std::span<const double> values, std::size_t rows, std::size_t columns);

struct Field {
  Field(const char* key, py::object given) : name(key), value(std::move(given)) {}
  template <class Value>
    requires(!std::is_base_of_v<py::handle, std::decay_t<Value>>)
  Field(const char* key, Value&& given) : name(key), value(py::cast(std::forward<Value>(given))) {}

  const char* name;
  py::object value;
};

/// A result with named attributes. It compiles far faster than a bound class.
py::object record(std::initializer_list<Field> fields);

/// Adds a fit's `state` and `fitted` values to a record.
py::object with_fit(py::object result, std::unique_ptr<Forecaster> state, Series fitted);

/// A record of a fit's `state` and `fitted` values, and of `more`.
py::object fit_record(std::unique_ptr<Forecaster>& state, Series fitted,
                      std::initializer_list<Field> more = {});

/// Binds an enumeration whose members are `names`, in order.
template <class Enum>
void bind_enum(py::module_& module, const char* name, std::initializer_list<const char*> names) {
  py::native_enum<Enum> bound(module, name, "enum.Enum");
  int number = 0;
  for (const char* member : names) bound.value(member, static_cast<Enum>(number++));
  bound.finalize();
}

/// Throws if Ctrl-C was pressed, or if this thread's batch was cancelled.
void poll_python();

/// Gives up the GIL while it lives.
class Unlocked {
 public:
  Unlocked();
  ~Unlocked();
  Unlocked(const Unlocked&) = delete;
  Unlocked& operator=(const Unlocked&) = delete;

 private:
  // Not null if a signal handler is calling in, from within other native work.
  PyThreadState* outer_;
};

/// Runs `work`, which must touch no Python object, without the GIL and open to Ctrl-C.
template <class Work>
auto released(Work&& work) {
  const InterruptScope scope(poll_python);
  const Unlocked unlocked;
  return work();
}

/// For work of a few operations on each of `size` values. Where that takes microseconds it keeps
/// the GIL, since a thread that gives it up may have to sleep far longer before it gets it back.
template <class Work>
auto released_if_long(std::size_t size, Work&& work) {
  constexpr std::size_t kLong = 500;
  return size < kLong ? work() : released(work);
}

/// A binding file holds one of these at namespace scope, to fill `waycast._core.<name>`.
struct Family {
  Family(const char* name, void (*bind)(py::module_&));
};

/// Binds `State`, which every family's fits return.
void bind_state(py::module_& module);

}  // namespace waycast::bindings
