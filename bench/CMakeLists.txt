find_package(benchmark CONFIG REQUIRED)

plbf_library(plbf_data_sets
  SOURCES data_sets.cc
  PUBLIC plbf_samples
  PRIVATE plbf_input)

# plbf_benchmark(name [libraries...]) makes build/bench/name of name.cc.
function(plbf_benchmark name)
  plbf_program(${name} SOURCES ${name}.cc PRIVATE plbf_data_sets ${ARGN})
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
endfunction()

plbf_benchmark(planner_speed benchmark::benchmark_main)
plbf_benchmark(paper_sweeps)
plbf_benchmark(paper_swaps)
plbf_benchmark(size_curves)
target_sources(size_curves PRIVATE baselines.cc)
plbf_benchmark(size_table)
plbf_benchmark(watch_latency plbf_client)
