cmake_minimum_required(VERSION 3.25)
project(plbf VERSION 0.1.0 LANGUAGES C CXX)

option(PLBF_BUILD_TESTS "Build the tests" OFF)
option(PLBF_BUILD_BENCHMARKS "Build the benchmarks" OFF)
option(PLBF_WARNINGS_AS_ERRORS "Fail on compiler warnings" OFF)

set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

include(cmake/Dependencies.cmake)
include(cmake/Protobuf.cmake)
include(cmake/Targets.cmake)

add_subdirectory(core)
add_subdirectory(proto)
add_subdirectory(server)
add_subdirectory(client)

# The benchmarks draw their data as the tests do.
if(PLBF_BUILD_TESTS OR PLBF_BUILD_BENCHMARKS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(PLBF_BUILD_BENCHMARKS)
  add_subdirectory(bench)
endif()
