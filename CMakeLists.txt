cmake_minimum_required(VERSION 3.24)
project(waycast VERSION 0.1.0 LANGUAGES CXX)

option(WAYCAST_PYTHON "Build the Python extension modules" ${SKBUILD})

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

if(WAYCAST_PYTHON)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
  set(CMAKE_CXX_VISIBILITY_PRESET hidden)
else()
  find_package(Python QUIET COMPONENTS Interpreter)
endif()
if(Python_FOUND)
  # The cmeel-eigen package keeps its CMake files under cmeel.prefix/ on the import path.
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c "import sys; print(*(p + '/cmeel.prefix' for p in sys.path), sep=';', end='')"
    OUTPUT_VARIABLE eigen_hints)
endif()
find_package(Eigen3 REQUIRED NO_MODULE HINTS ${eigen_hints})
find_package(Threads REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS cpp/src/*/*.cpp)
file(GLOB kernels CONFIGURE_DEPENDS cpp/src/*/*_kernels.cpp)
list(FILTER sources EXCLUDE REGEX "_kernels\\.cpp$")

set(instruction_sets baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  list(APPEND instruction_sets avx2 avx512)
endif()
set(avx2_flags -mavx2 -mfma)
set(avx512_flags -mavx512f -mavx512dq -mavx512vl -mavx512bw -mfma)

# Object libraries, not a static one: a linker would drop the models that only saved files name.
function(waycast_objects name)
  add_library(${name} OBJECT ${ARGN})
  target_include_directories(${name} PRIVATE cpp/include cpp/src)
  target_compile_options(${name} PRIVATE -Wall -Wextra -fno-math-errno)
  set(objects ${objects} $<TARGET_OBJECTS:${name}> PARENT_SCOPE)
endfunction()

waycast_objects(waycast_portable ${sources})
target_link_libraries(waycast_portable PRIVATE Eigen3::Eigen)
foreach(isa IN LISTS instruction_sets)
  waycast_objects(waycast_${isa} ${kernels})
  target_compile_definitions(waycast_${isa} PRIVATE WAYCAST_ISA=${isa})
  target_compile_options(waycast_${isa} PRIVATE -ffp-contract=fast ${${isa}_flags})
endforeach()

if(WAYCAST_PYTHON)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB bindings CONFIGURE_DEPENDS cpp/bindings/*.cpp)
  pybind11_add_module(_core NO_EXTRAS ${bindings} ${objects})
  target_include_directories(_core PRIVATE cpp/include)
  target_compile_options(_core PRIVATE -Wall -Wextra -O1)
  target_link_libraries(_core PRIVATE Threads::Threads)
  install(TARGETS _core DESTINATION waycast)
endif()
