plbf_header_library(plbf_status
  HEADERS status/status.h
  PUBLIC absl::status absl::statusor fmt::fmt)

plbf_header_library(plbf_parallel
  HEADERS parallel/mutex.h parallel/periodic_task.h parallel/pipeline.h parallel/priority.h
  PUBLIC plbf_status absl::core_headers Threads::Threads)

add_library(plbf_xxhash INTERFACE)
target_include_directories(plbf_xxhash SYSTEM INTERFACE "$<BUILD_INTERFACE:${xxhash_INCLUDE_DIRS}>")
target_compile_definitions(plbf_xxhash INTERFACE XXH_INLINE_ALL)

# Linked by its path, so that a program which uses the installed library needs no pkg-config.
add_library(plbf_idn INTERFACE)
target_include_directories(plbf_idn SYSTEM INTERFACE "$<BUILD_INTERFACE:${libidn_INCLUDE_DIRS}>")
target_link_libraries(plbf_idn INTERFACE ${libidn_LINK_LIBRARIES})

file(GLOB key_types CONFIGURE_DEPENDS keys/types/*.cc)
plbf_library(plbf_keys
  SOURCES keys/allowlist.cc keys/change_table.cc keys/key_batch.cc keys/key_hash.cc
          keys/key_rules.cc keys/key_type.cc ${key_types}
  PUBLIC plbf_status absl::strings
  PRIVATE plbf_idn plbf_xxhash)
file(READ ${PROJECT_SOURCE_DIR}/third_party/unicode/idna-17.0.0.txt unicode_table)
file(CONFIGURE OUTPUT unicode/unicode_table.inc CONTENT "R\"(@unicode_table@)\"\n" @ONLY)
target_include_directories(plbf_keys PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/unicode)

plbf_library(plbf_bytes
  SOURCES bytes/blob.cc bytes/byte_reader.cc bytes/byte_writer.cc bytes/checksum.cc bytes/frame.cc
  PUBLIC plbf_status
  PRIVATE plbf_xxhash)

plbf_library(plbf_backup
  SOURCES backup/backup_filter.cc backup/bloom_filter.cc backup/ribbon.cc backup/ribbon_band.cc
          backup/ribbon_filter.cc backup/ribbon_solver.cc backup/vector_kernels.cc
  PUBLIC plbf_bytes plbf_keys plbf_parallel Threads::Threads
  PRIVATE fmt::fmt hwy::hwy)
# Highway includes this file once for each instruction set.
set_source_files_properties(backup/vector_kernels.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# Highway leaves out the AVX-512 of Ice Lake and Zen 4, which counts bits, unless it is asked.
target_compile_definitions(plbf_backup PRIVATE HWY_WANT_AVX3_DL)
# GCC would move pairs of words through vector registers, which lengthens every probe.
target_compile_options(plbf_backup PRIVATE -fno-tree-slp-vectorize)

plbf_library(plbf_plan
  SOURCES plan/advice.cc plan/ideal_rates.cc plan/non_key_sample.cc plan/options.cc plan/planner.cc
          plan/real_rates.cc plan/region_choice.cc plan/region_search.cc plan/region_table.cc
          plan/segment_ordering.cc plan/shares.cc plan/split_table.cc
  PUBLIC plbf_backup plbf_bytes plbf_status
  PRIVATE plbf_keys)

plbf_library(plbf_model
  SOURCES model/key_sample.cc model/ngram_model.cc model/trainer.cc model/weight_code.cc
  PUBLIC plbf_bytes plbf_keys plbf_plan)

plbf_library(plbf_filter
  SOURCES filter/assembly.cc filter/common_parents.cc filter/counted_records.cc
          filter/exact_answers.cc filter/filter_builder.cc filter/hierarchical_query.cc
          filter/key_spool.cc filter/level_filters.cc filter/level_parts.cc
          filter/listing_page.cc filter/listing_set.cc filter/model_choice.cc
          filter/non_key_examples.cc filter/predecessor.cc filter/query.cc filter/record_set.cc
          filter/scorer.cc filter/scratch.cc filter/snapshot.cc filter/source_merge.cc
          filter/upload.cc filter/upload_scoring.cc
  PUBLIC plbf_backup plbf_bytes plbf_keys plbf_model plbf_parallel plbf_plan plbf_status
         absl::function_ref
  PRIVATE absl::fixed_array)

plbf_library(plbf_changes
  SOURCES changes/allowlist_file.cc changes/analysis.cc changes/change.cc changes/compaction.cc
          changes/export_file.cc changes/forecast.cc changes/listing_file.cc changes/live_filter.cc
          changes/recipe_file.cc changes/record_file.cc changes/record_pages.cc
          changes/version_keys.cc
  PUBLIC plbf_bytes plbf_filter plbf_keys plbf_parallel plbf_plan plbf_status absl::function_ref
  PRIVATE plbf_model)

plbf_library(plbf_traffic
  SOURCES traffic/drift.cc traffic/stored_traffic.cc traffic/recent_non_keys.cc
          traffic/query_sampler.cc traffic/replan.cc
  PUBLIC plbf_bytes plbf_changes plbf_filter plbf_keys plbf_parallel plbf_status
  PRIVATE plbf_model plbf_plan)
