# find_package(plbf) gives plbf::client and plbf::local.
# find_package(plbf COMPONENTS local) gives only the second, and does not look for gRPC.
include(CMakeFindDependencyMacro)

foreach(component IN LISTS plbf_FIND_COMPONENTS)
  if(NOT component MATCHES "^(client|local)$")
    set(plbf_FOUND FALSE)
    set(plbf_NOT_FOUND_MESSAGE "The components are client and local, not ${component}.")
    return()
  endif()
endforeach()

find_dependency(Threads)
find_dependency(absl CONFIG)
find_dependency(fmt CONFIG)
find_dependency(hwy CONFIG)
include(${CMAKE_CURRENT_LIST_DIR}/plbf-local.cmake)

if(NOT plbf_FIND_COMPONENTS STREQUAL "local")
  # Debian's Protobuf has no config file, and current gRPC does not work with CMake's own module.
  find_package(Protobuf CONFIG QUIET)
  if(NOT Protobuf_FOUND)
    find_dependency(Protobuf MODULE)
  endif()
  find_dependency(gRPC CONFIG)
  include(${CMAKE_CURRENT_LIST_DIR}/plbf-client.cmake)
endif()
