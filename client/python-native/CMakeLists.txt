# The extension module plbf_native. The tests use it if it can be built.
if(PLBF_BUILD_PYTHON)
  set(required REQUIRED)
endif()
# The same choice as in tests/python/run. pip makes its own.
if(NOT DEFINED Python_EXECUTABLE AND NOT DEFINED ENV{CONDA_PREFIX} AND EXISTS /usr/bin/python3)
  set(Python_EXECUTABLE /usr/bin/python3)
endif()
find_package(Python 3.10 QUIET ${required} COMPONENTS Interpreter Development.Module)
if(Python_FOUND)
  find_package(pybind11 CONFIG QUIET ${required})
endif()
if(NOT pybind11_FOUND)
  return()
endif()

pybind11_add_module(plbf_native NO_EXTRAS conversions.cc module.cc released_gil.cc)
plbf_apply_flags(plbf_native)
target_compile_definitions(plbf_native PRIVATE
  PLBF_RELEASE="${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}")
target_link_libraries(plbf_native PRIVATE
  plbf_filter plbf_keys plbf_local plbf_status pybind11::headers Threads::Threads)
# The module exports only its entry point, so that it cannot clash with grpcio or another module.
target_link_options(plbf_native PRIVATE LINKER:--exclude-libs,ALL)
set_target_properties(plbf_native PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/python)

if(SKBUILD)
  set(licenses ${SKBUILD_METADATA_DIR}/licenses)
  install(TARGETS plbf_native DESTINATION .)
  install(FILES ${PROJECT_SOURCE_DIR}/LICENSE DESTINATION ${licenses})
  install(FILES ${PROJECT_SOURCE_DIR}/third_party/unicode/LICENSE DESTINATION ${licenses}/unicode)
  # scripts/package gathers these for the libraries that it adds to the wheel.
  if(PLBF_WHEEL_LICENSES)
    install(DIRECTORY ${PLBF_WHEEL_LICENSES}/ DESTINATION ${licenses})
  endif()
endif()
