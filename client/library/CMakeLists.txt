plbf_library(plbf_local
  SOURCES exported_records.cc key_sampler.cc local_filter.cc watch_call.cc watched_copy.cc
  PUBLIC absl::status absl::statusor
  PRIVATE plbf_bytes plbf_changes plbf_filter plbf_keys plbf_parallel plbf_status)
add_library(plbf::local ALIAS plbf_local)

if(NOT PLBF_WITH_GRPC)
  return()
endif()

plbf_library(plbf_client
  SOURCES build_upload.cc client.cc connection.cc file_calls.cc key_calls.cc packed_batch.cc
          query_coalescer.cc query_stream.cc server_pool.cc servers.cc watched_filter.cc
          watcher.cc
  PUBLIC plbf_local
  PRIVATE plbf_bytes plbf_changes plbf_filter plbf_grpc_status plbf_keys plbf_messages plbf_parallel
          plbf_release plbf_services plbf_status plbf_translate absl::function_ref absl::strings
          gRPC::grpc++ protobuf::libprotobuf Threads::Threads)
add_library(plbf::client ALIAS plbf_client)
