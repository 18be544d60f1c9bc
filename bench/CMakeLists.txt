find_package(benchmark CONFIG REQUIRED)
pkg_check_modules(hiredis REQUIRED IMPORTED_TARGET hiredis)

plbf_library(plbf_data_sets
  SOURCES data_sets.cc typed_sets.cc
  PUBLIC plbf_samples
  PRIVATE plbf_input fmt::fmt)

# plbf_benchmark(name [libraries...]) makes build/bench/name of name.cc.
function(plbf_benchmark name)
  plbf_program(${name} SOURCES ${name}.cc PRIVATE plbf_data_sets plbf_samples plbf_status ${ARGN})
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
endfunction()

plbf_benchmark(planner_speed plbf_plan benchmark::benchmark benchmark::benchmark_main)
plbf_benchmark(paper_sweeps plbf_filter plbf_plan)
plbf_benchmark(paper_swaps plbf_plan)
plbf_benchmark(size_curves plbf_backup plbf_filter plbf_keys plbf_plan)
target_sources(size_curves PRIVATE baselines.cc)
plbf_benchmark(size_table plbf_filter)
plbf_benchmark(key_type_rates plbf_filter plbf_keys)
plbf_benchmark(drift_recovery plbf_client plbf_filter)
plbf_benchmark(watch_latency plbf_client)
plbf_benchmark(core_speed plbf_backup plbf_filter plbf_keys plbf_parallel benchmark::benchmark)
plbf_benchmark(empty_server plbf_process_tuning plbf_services gRPC::grpc++)
plbf_benchmark(wire_speed plbf_client plbf_keys plbf_load plbf_process_tuning plbf_services
  gRPC::grpc++ PkgConfig::hiredis)
target_sources(wire_speed PRIVATE redis.cc)
plbf_benchmark(build_speed plbf_client plbf_input plbf_keys plbf_load plbf_process_tuning
  PkgConfig::hiredis)
target_sources(build_speed PRIVATE redis.cc)
plbf_benchmark(exact_speed plbf_client plbf_keys plbf_load plbf_process_tuning PkgConfig::hiredis)
target_sources(exact_speed PRIVATE redis.cc)
plbf_benchmark(build_growth plbf_client plbf_keys plbf_process_tuning)
plbf_benchmark(expiry_growth plbf_client)
plbf_benchmark(write_speed plbf_client plbf_process_tuning absl::strings)
plbf_benchmark(commit_speed plbf_keys plbf_log plbf_replica plbf_store)
