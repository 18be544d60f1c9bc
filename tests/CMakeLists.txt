plbf_library(plbf_samples
  SOURCES support/filters.cc support/samples.cc
  PUBLIC plbf_changes)

if(NOT PLBF_BUILD_TESTS)
  return()
endif()

find_package(GTest CONFIG REQUIRED)
include(GoogleTest)

# plbf_tests(folder libraries...) makes one program of all *_test.cc below the folder.
function(plbf_tests folder)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*_test.cc)
  plbf_program(${folder}_tests SOURCES ${sources} PRIVATE plbf_samples GTest::gtest_main ${ARGN})
  set_target_properties(${folder}_tests PROPERTIES
    RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  target_compile_options(${folder}_tests PRIVATE -O1 -Wno-sign-compare)
  target_compile_definitions(${folder}_tests PRIVATE
    PLBF_TEST_DATA="${CMAKE_CURRENT_SOURCE_DIR}/data")
  gtest_discover_tests(${folder}_tests DISCOVERY_TIMEOUT 60 PROPERTIES TIMEOUT 600)
endfunction()

plbf_tests(core plbf_input hwy::hwy nlohmann_json::nlohmann_json)
plbf_tests(server plbf_builds prometheus-cpp::core RocksDB::rocksdb-shared)
plbf_tests(client plbf_cli)

find_program(CURL_PROGRAM curl REQUIRED)
set(standard_protos grpc/reflection/v1alpha/reflection.proto)
plbf_proto_library(standard_messages cpp ROOT ${GRPC_PROTO_DIR} PROTOS ${standard_protos})
plbf_proto_library(standard_services grpc ROOT ${GRPC_PROTO_DIR} PROTOS ${standard_protos}
  PUBLIC standard_messages gRPC::grpc++)

plbf_tests(end_to_end plbf_client plbf_services plbf_translate standard_services
  plbf_health_service nlohmann_json::nlohmann_json)
target_sources(end_to_end_tests PRIVATE end_to_end/daemon_fixture.cc end_to_end/process.cc)
target_compile_definitions(end_to_end_tests PRIVATE
  PLBFD_PATH="$<TARGET_FILE:plbfd>" PLBF_PATH="$<TARGET_FILE:plbf>" CURL_PATH="${CURL_PROGRAM}")
add_dependencies(end_to_end_tests plbf plbfd)
