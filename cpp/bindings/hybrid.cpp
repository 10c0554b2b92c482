#include "waycast/hybrid.hpp"

#include "common.hpp"

namespace waycast::bindings::hybrid_family {
namespace {

const Family kFamily("hybrid", [](py::module_& module) {
  module.def("with_residual_model", with_residual_model);
});

}  // namespace
}  // namespace waycast::bindings::hybrid_family
