#include "waycast/profile.hpp"

#include "common.hpp"

namespace waycast::bindings {
namespace {

const Family kFamily("profile",
                     [](py::module_& module) { module.def("with_profile", with_profile); });

}  // namespace
}  // namespace waycast::bindings
