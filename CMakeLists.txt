cmake_minimum_required(VERSION 3.24)
project(waycast VERSION 0.1.0 LANGUAGES CXX)

# SKBUILD is 2, which `option` would take for off.
if(SKBUILD)
  set(python_by_default ON)
endif()
option(WAYCAST_PYTHON "Build the Python extension modules" ${python_by_default})
if(WAYCAST_PYTHON)
  set(library_by_default OFF)
else()
  set(library_by_default ON)
endif()
option(WAYCAST_LIBRARY "Build and install the C++ library, waycast::core" ${library_by_default})
option(WAYCAST_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(WAYCAST_UNITY "Compile a folder as one unit: quicker to build, slower to rebuild"
  ${python_by_default})

if(CMAKE_CXX_COMPILER_ID STREQUAL "MSVC")
  message(FATAL_ERROR "Waycast's kernels need vector types that Microsoft's compiler lacks. "
    "Install Visual Studio's 'C++ Clang tools for Windows', and configure with -T ClangCL.")
elseif(MSVC)
  # clang-cl takes GCC's options behind this prefix. Its own -Wall means every warning there is.
  set(gnu /clang:)
  set(warnings /W4)
  add_compile_definitions(_CRT_SECURE_NO_WARNINGS)
else()
  set(warnings -Wall -Wextra)
endif()

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

if(WAYCAST_PYTHON)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module NumPy)
else()
  find_package(Python QUIET COMPONENTS Interpreter)
endif()
if(Python_FOUND)
  # The cmeel-eigen package keeps its CMake files under cmeel.prefix/ on the import path.
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c "import sys; print(*(p + '/cmeel.prefix' for p in sys.path), sep=';', end='')"
    OUTPUT_VARIABLE eigen_hints)
  string(REPLACE "\\" "/" eigen_hints "${eigen_hints}")
endif()
find_package(Eigen3 REQUIRED NO_MODULE HINTS ${eigen_hints})
find_package(Threads REQUIRED)

# clang-tidy, which reads the exported commands, cannot read GCC's precompiled headers.
if(CMAKE_EXPORT_COMPILE_COMMANDS)
  set(CMAKE_DISABLE_PRECOMPILE_HEADERS ON)
endif()
if(NOT WAYCAST_LIBRARY)
  set(CMAKE_CXX_VISIBILITY_PRESET hidden)
endif()
if(WAYCAST_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  add_compile_options(${sanitizers} -fno-omit-frame-pointer -g1)
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  add_link_options(${sanitizers})
endif()

file(GLOB sources CONFIGURE_DEPENDS cpp/src/*/*.cpp)
file(GLOB kernels CONFIGURE_DEPENDS cpp/src/*/*_kernels.cpp)
list(FILTER sources EXCLUDE REGEX "_kernels\\.cpp$")

# The compiler knows the target, where CMAKE_SYSTEM_PROCESSOR may name the host. A macOS build for
# two architectures at once fails this check, and gets the baseline alone.
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" WAYCAST_AVX)
set(instruction_sets baseline)
if(WAYCAST_AVX)
  list(APPEND instruction_sets avx2 avx512)
  add_compile_definitions(WAYCAST_AVX)
endif()
set(avx2_flags -mavx2 -mfma)
set(avx512_flags -mavx512f -mavx512dq -mavx512vl -mavx512bw -mfma)
if(MINGW AND WAYCAST_AVX AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # On Windows, GCC spills wide vectors to a stack that it has not aligned (its bug 54412).
  add_compile_options(-Wa,-muse-unaligned-vector-move)
endif()

# Object libraries, not a static one: a linker would drop the models that only saved files name.
function(waycast_objects name)
  add_library(${name} OBJECT ${ARGN})
  target_include_directories(${name} PRIVATE cpp/include cpp/src)
  target_compile_options(${name} PRIVATE ${warnings} ${gnu}-fno-math-errno)
  set(objects ${objects} $<TARGET_OBJECTS:${name}> PARENT_SCOPE)
endfunction()

file(GLOB filters CONFIGURE_DEPENDS cpp/src/statespace/state_*.cpp)
list(REMOVE_ITEM sources ${filters})
waycast_objects(waycast_filters ${filters})
set_target_properties(waycast_filters PROPERTIES UNITY_BUILD ${WAYCAST_UNITY})

waycast_objects(waycast_portable ${sources})
# Outside the kernels and the state-space filters, all that -O3 buys is vector loops.
target_compile_options(waycast_portable PRIVATE
  $<$<CONFIG:Release>:${gnu}-O2>
  $<$<CXX_COMPILER_ID:GNU>:-fvect-cost-model=dynamic>)
target_link_libraries(waycast_portable PRIVATE Eigen3::Eigen)
target_precompile_headers(waycast_portable PRIVATE
  <algorithm> <array> <cmath> <functional> <memory> <numeric> <optional> <span> <stdexcept>
  <string> <vector>)
if(WAYCAST_UNITY)
  set_target_properties(waycast_portable PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  foreach(source IN LISTS sources)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME family)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${family})
  endforeach()
endif()
foreach(isa IN LISTS instruction_sets)
  waycast_objects(waycast_${isa} ${kernels})
  target_compile_definitions(waycast_${isa} PRIVATE WAYCAST_ISA=${isa})
  target_compile_options(waycast_${isa} PRIVATE ${gnu}-ffp-contract=fast ${${isa}_flags})
endforeach()

if(WAYCAST_LIBRARY)
  include(GNUInstallDirs)
  include(CMakePackageConfigHelpers)
  # Shared, for the same reason.
  add_library(waycast_core SHARED ${objects})
  add_library(waycast::core ALIAS waycast_core)
  set_target_properties(waycast_core PROPERTIES
    EXPORT_NAME core LINKER_LANGUAGE CXX WINDOWS_EXPORT_ALL_SYMBOLS ON
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
  target_compile_features(waycast_core PUBLIC cxx_std_20)
  target_include_directories(waycast_core PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_link_libraries(waycast_core PRIVATE Threads::Threads)
  target_link_options(waycast_core INTERFACE ${sanitizers})

  set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/waycast)
  write_basic_package_version_file(waycastConfigVersion.cmake COMPATIBILITY SameMinorVersion)
  install(TARGETS waycast_core EXPORT waycast COMPONENT library)
  install(DIRECTORY cpp/include/waycast TYPE INCLUDE COMPONENT library)
  install(EXPORT waycast NAMESPACE waycast:: FILE waycastConfig.cmake
    DESTINATION ${package_folder} COMPONENT library)
  install(FILES ${PROJECT_BINARY_DIR}/waycastConfigVersion.cmake
    DESTINATION ${package_folder} COMPONENT library)
endif()

if(WAYCAST_PYTHON)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB bindings CONFIGURE_DEPENDS cpp/bindings/*.cpp)
  pybind11_add_module(_core NO_EXTRAS ${bindings} ${objects})
  target_include_directories(_core PRIVATE cpp/include cpp/src)
  target_compile_options(_core PRIVATE ${warnings} ${gnu}$<IF:$<BOOL:${WAYCAST_SANITIZE}>,-O0,-O1>)
  target_link_libraries(_core PRIVATE Threads::Threads)
  # Most of a binding file's compile time is pybind11's own code, so all share one unit.
  set_target_properties(_core PROPERTIES UNITY_BUILD ${WAYCAST_UNITY} UNITY_BUILD_BATCH_SIZE 0)
  install(TARGETS _core DESTINATION waycast COMPONENT python)

  set(streams ${PROJECT_SOURCE_DIR}/python/waycast/_streams)
  add_custom_command(
    OUTPUT streams.cpp DEPENDS ${streams}.pyx ${streams}.pxd VERBATIM
    COMMAND Python::Interpreter -m cython --cplus ${streams}.pyx --output-file streams.cpp)
  Python_add_library(_streams MODULE WITH_SOABI ${PROJECT_BINARY_DIR}/streams.cpp)
  target_include_directories(_streams PRIVATE cpp/include cpp/bindings)
  target_compile_definitions(_streams PRIVATE NPY_NO_DEPRECATED_API=NPY_2_0_API_VERSION)
  target_compile_options(_streams PRIVATE ${gnu}$<IF:$<BOOL:${WAYCAST_SANITIZE}>,-O0,-O2>)
  if(WAYCAST_SANITIZE)
    # That check needs the states' type information, and this module links no part of the library.
    target_compile_options(_streams PRIVATE -fno-sanitize=vptr)
  endif()
  target_link_libraries(_streams PRIVATE Python::NumPy Threads::Threads)
  install(TARGETS _streams DESTINATION waycast COMPONENT python)
endif()
