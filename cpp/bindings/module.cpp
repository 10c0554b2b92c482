#include <algorithm>
#include <atomic>
#include <chrono>
#include <memory>
#include <thread>
#include <utility>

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

// This thread's state, while it has given up the GIL.
thread_local PyThreadState* suspended = nullptr;

// Before 3.14, Python ends a thread that asks for the GIL during shutdown by unwinding its stack.
// That aborts in a destructor, and elsewhere would free Python objects without the GIL. So the
// thread sleeps here until the process ends, as later versions make it.
[[gnu::noinline]] void retake_gil() {
  struct Parking {
    bool refused = true;
    ~Parking() {
      if (!refused) return;
      for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
    }
  } parking;
  PyEval_RestoreThread(suspended);
  parking.refused = false;
}

// Never released, since a daemon thread may outlive the module.
py::handle record_type;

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
  py::object result = record_type();
  for (const Field& field : fields) py::setattr(result, field.name, field.value);
  return result;
}

py::object with_fit(py::object result, std::unique_ptr<Forecaster> state, Series fitted) {
  result.attr("state") = py::cast(std::move(state));
  result.attr("fitted") = to_array(fitted);
  return result;
}

py::object fit_record(std::unique_ptr<Forecaster>& state, Series fitted,
                      std::initializer_list<Field> more) {
  return with_fit(record(more), std::move(state), fitted);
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

Unlocked::Unlocked() : outer_(std::exchange(suspended, PyEval_SaveThread())) {}

Unlocked::~Unlocked() {
  retake_gil();
  suspended = outer_;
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
  retake_gil();
  std::exception_ptr raised;
  if (PyErr_CheckSignals() != 0) raised = std::make_exception_ptr(py::error_already_set());
  PyEval_SaveThread();
  if (raised) std::rethrow_exception(raised);
}

}  // namespace waycast::bindings

PYBIND11_MODULE(_core, module) {
  using namespace waycast::bindings;
  py::register_local_exception_translator(translate);
  record_type = py::object(py::module_::import("types").attr("SimpleNamespace")).release();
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
