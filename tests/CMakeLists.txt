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
  gtest_discover_tests(${folder}_tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
    PROPERTIES TIMEOUT 600)
endfunction()

plbf_tests(core plbf_input hwy::hwy nlohmann_json::nlohmann_json)
plbf_tests(server plbf_access plbf_builds prometheus-cpp::core RocksDB::rocksdb-shared)
plbf_tests(client plbf_cli PkgConfig::libzstd ZLIB::ZLIB)

set(standard_protos grpc/reflection/v1alpha/reflection.proto)
plbf_proto_library(standard_messages cpp ROOT ${GRPC_PROTO_DIR} PROTOS ${standard_protos})
plbf_proto_library(standard_services grpc ROOT ${GRPC_PROTO_DIR} PROTOS ${standard_protos}
  PUBLIC standard_messages gRPC::grpc++)

plbf_tests(end_to_end plbf_client plbf_services plbf_translate standard_services
  plbf_health_service plbf_cluster nlohmann_json::nlohmann_json OpenSSL::Crypto
  RocksDB::rocksdb-shared)
target_sources(end_to_end_tests PRIVATE end_to_end/cluster/cluster_fixture.cc
  end_to_end/cluster/nats_operator.cc end_to_end/cluster/nats_servers.cc end_to_end/daemon.cc
  end_to_end/daemon_fixture.cc end_to_end/process.cc)
target_compile_definitions(end_to_end_tests PRIVATE
  PLBFD_PATH="$<TARGET_FILE:plbfd>" PLBF_PATH="$<TARGET_FILE:plbf>"
  PLBF_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
foreach(program bash chromium curl fish nats-server openssl prometheus promtool script unshare zsh)
  string(TOUPPER ${program}_PATH path)
  string(MAKE_C_IDENTIFIER ${path} path)
  find_program(${path} ${program} PATHS /usr/sbin REQUIRED)
  target_compile_definitions(end_to_end_tests PRIVATE ${path}="${${path}}")
endforeach()
add_dependencies(end_to_end_tests plbf plbfd)

# Compiled here so that it cannot fall behind. scripts/check-packages builds it as an outsider would.
plbf_program(blocklist SOURCES ${PROJECT_SOURCE_DIR}/examples/cpp/blocklist.cc PRIVATE plbf::client)

# Debian's packages belong to its own Python, which need not be the first on the path.
find_program(PYTHON_PATH python3 HINTS /usr/bin REQUIRED)
set(python_path ${PROJECT_SOURCE_DIR}/client/python)
file(GLOB python_tests CONFIGURE_DEPENDS python/test_*.py)
foreach(source IN LISTS python_tests)
  cmake_path(GET source STEM name)
  add_test(NAME python.${name} COMMAND ${PYTHON_PATH} -B -m pytest -q -p no:cacheprovider ${source})
  set_tests_properties(python.${name} PROPERTIES TIMEOUT 600 ENVIRONMENT
    "PLBF_BUILD_DIR=${PROJECT_BINARY_DIR};NATS_SERVER=${NATS_SERVER_PATH};PYTHONPATH=${python_path}")
endforeach()

# Without libFuzzer they are still compiled, so that they cannot fall behind.
add_custom_target(fuzzers)
file(GLOB fuzzers CONFIGURE_DEPENDS fuzz/*_fuzzer.cc)
foreach(source IN LISTS fuzzers)
  cmake_path(GET source STEM name)
  if(PLBF_SANITIZE MATCHES fuzzer)
    plbf_program(${name} SOURCES ${source} PRIVATE plbf_samples plbf_input -fsanitize=fuzzer)
    set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  else()
    plbf_library(${name} SOURCES ${source} PRIVATE plbf_samples plbf_input)
  endif()
  add_dependencies(fuzzers ${name})
endforeach()
