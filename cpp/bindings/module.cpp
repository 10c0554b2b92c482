#include <algorithm>
#include <atomic>
#include <chrono>
#include <memory>
#include <thread>

#include "common.hpp"
#include "waycast/simd.hpp"

namespace waycast::bindings {
namespace {

auto& families() {
  static std::vector<std::pair<const char*, void (*)(py::module_&)>> all;
  return all;
}

// Signals reach only Python's main thread, so a batch stops its other threads with one of these.
struct Cancellation {
  std::atomic<bool> requested{false};
};

thread_local std::shared_ptr<Cancellation> watched;

// Only a hint: the GIL does the locking.
std::atomic<bool> python_is_busy{false};
constexpr std::chrono::microseconds kLongestWakingWait{200};

void translate(std::exception_ptr thrown) {
  try {
    if (thrown) std::rethrow_exception(std::move(thrown));
  } catch (const Error& error) {
    py::set_error(py::module_::import("waycast.errors").attr("WaycastError"), error.what());
  } catch (const Interrupted&) {
    PyErr_SetNone(PyExc_KeyboardInterrupt);
  }
}

}  // namespace

Family::Family(const char* name, void (*bind)(py::module_&)) {
  families().emplace_back(name, bind);
}

py::object record(std::initializer_list<Field> fields) {
  PYBIND11_CONSTINIT static py::gil_safe_call_once_and_store<py::object> type;
  type.call_once_and_store_result(
      [] { return py::module_::import("types").attr("SimpleNamespace"); });
  py::object result = type.get_stored()();
  for (const Field& field : fields) py::setattr(result, field.name, field.value);
  return result;
}

py::object fit_record(std::unique_ptr<Forecaster>& state, Series fitted,
                      std::initializer_list<Field> more) {
  py::object result = record(more);
  result.attr("state") = py::cast(std::move(state));
  result.attr("fitted") = to_array(fitted);
  return result;
}

Series as_series(const Array& array) {
  require(array.ndim() == 1, "expected a one-dimensional array");
  return {array.data(), static_cast<std::size_t>(array.size())};
}

MatrixView as_matrix(const Array& array) {
  require(array.ndim() == 2, "expected a two-dimensional array");
  return {array.data(), static_cast<std::size_t>(array.shape(0)),
          static_cast<std::size_t>(array.shape(1))};
}

Array to_array(std::span<const double> values) {
  Array array(static_cast<py::ssize_t>(values.size()));
  std::ranges::copy(values, array.mutable_data());
  return array;
}

Array to_array(std::span<const double> values, std::size_t rows, std::size_t columns) {
  require(values.size() == rows * columns, "the values do not fill the matrix");
  Array array({rows, columns});
  std::ranges::copy(values, array.mutable_data());
  return array;
}

Unlocked::Unlocked() { python_is_busy.store(false, std::memory_order_release); }

Unlocked::~Unlocked() {
  if (!python_is_busy.exchange(true)) return;
  const auto limit = std::chrono::steady_clock::now() + kLongestWakingWait;
  while (python_is_busy.exchange(true) && std::chrono::steady_clock::now() < limit) {
    std::this_thread::yield();
  }
}

void poll_python() {
  if (watched) {
    if (watched->requested) throw Interrupted();
    return;
  }
  using SteadyClock = std::chrono::steady_clock;
  thread_local SteadyClock::time_point due;
  if (SteadyClock::now() < due) return;
  due = SteadyClock::now() + std::chrono::milliseconds(50);
  const py::gil_scoped_acquire locked;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

}  // namespace waycast::bindings

PYBIND11_MODULE(_core, module) {
  using namespace waycast::bindings;
  py::register_local_exception_translator(translate);
  module.def("instruction_set", waycast::instruction_set_name);
  py::class_<Cancellation, std::shared_ptr<Cancellation>>(module, "Cancellation")
      .def(py::init<>())
      .def("watch", [](const std::shared_ptr<Cancellation>& self) { watched = self; })
      .def("request", [](Cancellation& self) { self.requested = true; });
  bind_state(module);
  for (const auto& [name, bind] : families()) {
    auto family = module.def_submodule(name);
    bind(family);
  }
}
