#include <algorithm>
#include <array>
#include <mutex>
#include <optional>

#include "common.hpp"
#include "waycast/archive.hpp"
#include "waycast/causal_transform.hpp"
#include "waycast/wavelet.hpp"

namespace waycast::bindings::wavelets_family {
namespace {

constexpr std::size_t kLargeResult = std::size_t{1} << 16U;

// Arguments are checked to be of this type rather than converted, which saves a call into NumPy.
using Exact = py::array_t<double, py::array::c_style>;

Border as_border(unsigned index) {
  require(index <= static_cast<unsigned>(Border::antireflect), "there is no such border");
  return static_cast<Border>(index);
}

// The signals along an array's last axis.
struct Signals {
  explicit Signals(const py::array& array) : shape(array.shape(), array.shape() + array.ndim()) {
    const bool aligned = (array.flags() & kAligned) != 0;
    require(Exact::check_(array) && aligned && !shape.empty() && array.size() > 0,
            "expected a contiguous array of doubles that is not empty");
    data = static_cast<const double*>(array.data());
    length = static_cast<std::size_t>(shape.back());
    count = static_cast<std::size_t>(array.size()) / length;
  }
  Series operator[](std::size_t index) const { return {data + index * length, length}; }
  std::vector<py::ssize_t> shape_with(std::size_t last) const {
    auto other = shape;
    other.back() = static_cast<py::ssize_t>(last);
    return other;
  }

  std::vector<py::ssize_t> shape;
  const double* data;
  std::size_t length;
  std::size_t count;
};

py::list decompose(const FilterBank& bank, const py::array& x, unsigned mode, std::size_t levels) {
  require(levels >= 1 && levels <= FilterBank::kMostLevels, "the level must be from 1 to 62");
  const Border border = as_border(mode);
  const Signals signals(x);
  // The details from the finest on, and then the approximation.
  std::array<std::size_t, FilterBank::kMostLevels + 1> lengths;
  std::array<double*, FilterBank::kMostLevels + 1> parts;
  std::size_t total = 0;
  for (std::size_t part = 0, n = signals.length; part <= levels; ++part) {
    lengths[part] = n = part < levels ? bank.halved_length(n, border) : n;
    total += n * signals.count;
  }
  // Large parts are views of one array: it gets huge pages, where several would each be faulted in.
  std::optional<Exact> whole;
  if (total >= kLargeResult) whole.emplace(static_cast<py::ssize_t>(total));
  py::list out(levels + 1);
  for (std::size_t part = 0, used = 0; part <= levels; used += lengths[part++] * signals.count) {
    auto shape = signals.shape_with(lengths[part]);
    Exact array =
        whole ? Exact(std::move(shape), whole->data() + used, *whole) : Exact(std::move(shape));
    parts[part] = array.mutable_data();
    out[levels - part] = std::move(array);
  }
  released([&] {
    for (std::size_t signal = 0; signal < signals.count; ++signal) {
      if (signal > 0) check_interrupt();
      bank.decompose(signals[signal], border, {parts.data(), levels}, parts[levels]);
      for (std::size_t part = 0; part <= levels; ++part) parts[part] += lengths[part];
    }
  });
  return out;
}

Exact reconstruct(const FilterBank& bank, const py::array& approximation, const py::array& detail,
                  unsigned mode) {
  const Border border = as_border(mode);
  const Signals smooth(approximation);
  const Signals rough(detail);
  require(smooth.shape == rough.shape, "the approximation and the detail must be of one shape");
  const std::size_t length = bank.doubled_length(rough.length, border);
  Exact out(rough.shape_with(length));
  double* data = out.mutable_data();
  released([&] {
    for (std::size_t signal = 0; signal < rough.count; ++signal) {
      bank.reconstruct(smooth[signal], rough[signal], border, data + signal * length);
    }
  });
  return out;
}

// Python changes this one in place, so a second thread is turned away.
struct RunningTransform {
  explicit RunningTransform(CausalTransform start) : transform(std::move(start)) {}
  std::unique_lock<std::mutex> claim() {
    std::unique_lock lock(in_use, std::try_to_lock);
    require(lock.owns_lock(), "another thread is using this transform; give each its own");
    return lock;
  }

  CausalTransform transform;
  std::mutex in_use;
};

Array extend(RunningTransform& self, const Array& y) {
  const Series values = as_series(y);
  Array out({self.transform.levels() + 1, values.size()});
  double* data = out.mutable_data();
  const auto lock = self.claim();
  released([&] { self.transform.extend(values, data); });
  return out;
}

py::bytes dump(RunningTransform& self) {
  const auto lock = self.claim();
  Writer writer;
  self.transform.save(writer);
  return {writer.bytes()};
}

std::unique_ptr<RunningTransform> load(const py::bytes& bytes) {
  Reader reader{std::string_view(bytes)};
  return std::make_unique<RunningTransform>(CausalTransform(reader));
}

const Family kFamily("wavelets", [](py::module_& module) {
  using Taps = std::vector<double>;
  py::class_<FilterBank>(module, "FilterBank")
      .def(py::init<const Taps&, const Taps&, const Taps&, const Taps&>())
      .def("decompose", decompose)
      .def("reconstruct", reconstruct);
  py::class_<RunningTransform>(module, "RunningTransform")
      .def(py::init([](Taps taps, std::size_t levels) {
        return std::make_unique<RunningTransform>(CausalTransform(std::move(taps), levels));
      }))
      .def("extend", extend)
      .def(py::pickle(&dump, &load));
});

}  // namespace
}  // namespace waycast::bindings::wavelets_family
