plbf_library(plbf_samples
  SOURCES support/filters.cc support/live_traffic.cc support/samples.cc support/typed_samples.cc
  PUBLIC plbf_bytes plbf_changes plbf_filter plbf_keys plbf_plan plbf_status plbf_traffic)

if(NOT PLBF_BUILD_TESTS)
  return()
endif()

find_package(GTest CONFIG REQUIRED)
include(GoogleTest)

plbf_library(plbf_test_support
  SOURCES support/paths.cc support/requirements.cc
  PUBLIC GTest::gtest
  PRIVATE plbf_samples)
target_compile_definitions(plbf_test_support PRIVATE
  PLBF_SOURCE_DIR="${PROJECT_SOURCE_DIR}" PLBF_PROGRAM_DIR="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}"
  PLBF_TEST_DIR="${CMAKE_CURRENT_BINARY_DIR}")

# plbf_tests(name [OPTIMISED] FILES patterns... LIBRARIES libraries...) makes the program NAME_tests.
function(plbf_tests name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "OPTIMISED" "" "FILES;LIBRARIES")
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${arg_FILES})
  plbf_program(${name}_tests SOURCES ${sources}
    PRIVATE plbf_samples plbf_status plbf_test_support GTest::gtest GTest::gtest_main ${arg_LIBRARIES})
  set_target_properties(${name}_tests PROPERTIES
    RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  # Optimising test code usually takes longer than it saves, except under a sanitizer. The libraries
  # under test stay optimised.
  set(level -O0)
  if(arg_OPTIMISED)
    set(level -O1)
  endif()
  if(NOT PLBF_SANITIZE)
    target_compile_options(${name}_tests PRIVATE $<$<CONFIG:Release>:${level}>)
  endif()
  target_compile_options(${name}_tests PRIVATE -Wno-sign-compare)
  gtest_discover_tests(${name}_tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
    TEST_LIST ${name}_test_names PROPERTIES LABELS ${name} TIMEOUT 600)
endfunction()

# These tests loop over millions of keys themselves.
plbf_tests(core OPTIMISED
  FILES core/*.cc
  LIBRARIES plbf_backup plbf_bytes plbf_changes plbf_filter plbf_input plbf_keys plbf_model
            plbf_plan plbf_traffic absl::strings hwy::hwy nlohmann_json::nlohmann_json)
plbf_tests(server
  FILES server/*.cc
  LIBRARIES plbf_access plbf_base plbf_builds plbf_bytes plbf_changes plbf_cluster plbf_events
            plbf_filter plbf_keys plbf_log plbf_metrics plbf_monitor plbf_parallel plbf_release
            plbf_replica plbf_state plbf_state_machine plbf_store plbf_writes absl::cleanup
            absl::strings prometheus-cpp::core RocksDB::rocksdb-shared spdlog::spdlog)
plbf_tests(client
  FILES client/*.cc
  LIBRARIES plbf_cli plbf_client plbf_filter plbf_input plbf_local plbf_parallel plbf_translate
            absl::strings nlohmann_json::nlohmann_json PkgConfig::libarchive)
add_custom_target(unit_tests DEPENDS client_tests core_tests server_tests)

plbf_proto_library(reflection_messages cpp
  ROOT ${PROJECT_SOURCE_DIR} PROTOS tests/end_to_end/reflection.proto)
plbf_proto_library(reflection_service grpc
  ROOT ${PROJECT_SOURCE_DIR} PROTOS tests/end_to_end/reflection.proto
  PUBLIC reflection_messages gRPC::grpc++)
target_compile_options(reflection_service PRIVATE -O0)

plbf_tests(end_to_end
  FILES end_to_end/*.cc
  LIBRARIES plbf_backup plbf_base plbf_client plbf_cluster plbf_filter plbf_grpc_status
            plbf_health_service plbf_keys plbf_local plbf_log plbf_messages plbf_parallel
            plbf_process_tuning plbf_release plbf_services plbf_store plbf_translate
            absl::strings gRPC::grpc++ nlohmann_json::nlohmann_json OpenSSL::Crypto
            protobuf::libprotobuf reflection_service RocksDB::rocksdb-shared)
# The same programs, linked with the next release's number, for the tests that mix two releases.
add_library(next_release OBJECT ${PROJECT_SOURCE_DIR}/proto/release.cc)
plbf_apply_flags(next_release)
math(EXPR next_minor "${PROJECT_VERSION_MINOR} + 1")
target_compile_definitions(next_release PRIVATE
  PLBF_MAJOR=${PROJECT_VERSION_MAJOR} PLBF_MINOR=${next_minor})
target_link_libraries(next_release PRIVATE absl::strings fmt::fmt)
foreach(program IN ITEMS plbf plbfd)
  add_executable(${program}_next $<TARGET_OBJECTS:next_release> $<TARGET_OBJECTS:${program}>)
  target_link_libraries(${program}_next PRIVATE $<TARGET_PROPERTY:${program},LINK_LIBRARIES>)
  set_target_properties(${program}_next PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  add_dependencies(end_to_end_tests ${program} ${program}_next)
endforeach()

# ctest reads this after it has listed the tests above.
set_property(DIRECTORY APPEND PROPERTY TEST_INCLUDE_FILES ${CMAKE_CURRENT_SOURCE_DIR}/Labels.cmake)

# Compiled here so that it cannot fall behind. scripts/check-release builds it as an outsider would.
plbf_program(blocklist
  SOURCES ${PROJECT_SOURCE_DIR}/examples/cpp/blocklist.cc
  PRIVATE plbf_client plbf::client)

# plbf_script_test(name label COMMAND arguments... [ENVIRONMENT settings...])
function(plbf_script_test name label)
  cmake_parse_arguments(PARSE_ARGV 2 arg "" "" "COMMAND;ENVIRONMENT")
  add_test(NAME ${name} COMMAND ${arg_COMMAND})
  set_tests_properties(${name} PROPERTIES LABELS ${label} COST 2 TIMEOUT 900 SKIP_RETURN_CODE 77
    ENVIRONMENT "PLBF_BUILD_DIR=${PROJECT_BINARY_DIR};${arg_ENVIRONMENT}")
endfunction()

file(GLOB python_tests CONFIGURE_DEPENDS python/test_*.py)
foreach(source IN LISTS python_tests)
  cmake_path(GET source STEM name)
  set(command ${CMAKE_CURRENT_SOURCE_DIR}/python/run ${source})
  plbf_script_test(python.${name} python COMMAND ${command})
  # Again with the current grpcio, except for the tests that need Debian's other packages.
  if(NOT name MATCHES "examples|install|manual")
    plbf_script_test(python.pypi.${name} python COMMAND ${command}
      ENVIRONMENT PLBF_PYTHON=${PROJECT_SOURCE_DIR}/build/pypi/bin/python)
  endif()
endforeach()

plbf_script_test(go go COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/go/run)

# Without libFuzzer they are still compiled, so that they cannot fall behind.
add_custom_target(fuzzers)
set(fuzzer_libraries plbf_bytes plbf_changes plbf_filter plbf_input plbf_keys plbf_samples plbf_status)
file(GLOB fuzzers CONFIGURE_DEPENDS fuzz/*_fuzzer.cc)
foreach(source IN LISTS fuzzers)
  cmake_path(GET source STEM name)
  if(PLBF_SANITIZE MATCHES fuzzer)
    plbf_program(${name} SOURCES ${source} PRIVATE ${fuzzer_libraries} -fsanitize=fuzzer)
    set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  else()
    plbf_library(${name} SOURCES ${source} PRIVATE ${fuzzer_libraries})
    target_compile_options(${name} PRIVATE -O0)
  endif()
  add_dependencies(fuzzers ${name})
endforeach()
