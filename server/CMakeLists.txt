set(third_party ${PROJECT_SOURCE_DIR}/third_party)
set(health grpc/health/v1/health.proto)
plbf_proto_library(plbf_health_messages cpp ROOT ${third_party} PROTOS ${health})
plbf_proto_library(plbf_health_service grpc ROOT ${third_party} PROTOS ${health}
  PUBLIC plbf_health_messages gRPC::grpc++)

plbf_proto_library(plbf_store_messages cpp
  ROOT ${PROJECT_SOURCE_DIR} PROTOS server/store/metadata.proto PUBLIC plbf_messages)
plbf_proto_library(plbf_events cpp
  ROOT ${PROJECT_SOURCE_DIR} PROTOS server/state_machine/event.proto PUBLIC plbf_messages)

plbf_library(plbf_store
  SOURCES store/blobs.cc store/checkpoint.cc store/database.cc store/filter_view.cc store/metadata.cc
          store/read_view.cc store/staged_version.cc store/store.cc
  PUBLIC plbf_changes
  PRIVATE plbf_store_messages plbf_translate RocksDB::rocksdb-shared)

plbf_library(plbf_state
  SOURCES state/build_table.cc state/filter_table.cc state/loaded_version.cc state/parallel_query.cc
          state/serving_filter.cc state/traffic.cc
  PUBLIC plbf_store absl::strings)

plbf_library(plbf_state_machine
  SOURCES state_machine/filter_events.cc state_machine/key_events.cc state_machine/state_machine.cc
          state_machine/task_events.cc
  PUBLIC plbf_events plbf_state
  PRIVATE plbf_translate)
# An event without a handler must not compile.
target_compile_options(plbf_state_machine PRIVATE -Werror=switch-enum)

plbf_library(plbf_log
  SOURCES log/lease_manager.cc log/local_log.cc
  PUBLIC plbf_state_machine Threads::Threads
  PRIVATE spdlog::spdlog)

plbf_library(plbf_writes
  SOURCES writes/key_writer.cc writes/version_manager.cc
  PUBLIC plbf_log
  PRIVATE plbf_translate)

plbf_library(plbf_replica
  SOURCES replica/replica.cc
  PUBLIC plbf_writes
  PRIVATE spdlog::spdlog)

plbf_library(plbf_metrics
  SOURCES metrics/build_metrics.cc metrics/filter_metrics.cc metrics/listening_socket.cc
          metrics/metrics_server.cc metrics/rpc_metrics.cc
  PUBLIC plbf_replica prometheus-cpp::core
  PRIVATE PkgConfig::libmicrohttpd spdlog::spdlog ZLIB::ZLIB)

plbf_library(plbf_builds
  SOURCES builds/build_queue.cc builds/compaction_scheduler.cc builds/compactor.cc
          builds/spool_folder.cc
  PUBLIC plbf_replica plbf_metrics Threads::Threads
  PRIVATE spdlog::spdlog)

plbf_library(plbf_cluster
  SOURCES cluster/blob_stream.cc cluster/cluster_freshness.cc cluster/jetstream_log.cc
          cluster/log_follower.cc cluster/log_reader.cc cluster/maintenance.cc cluster/nats.cc
  PUBLIC plbf_log
  PRIVATE plbf_translate spdlog::spdlog)

# Each of these two defines NatsLink::Connect. The second is always a target, for clang-tidy.
plbf_library(plbf_no_libnats SOURCES cluster/no_libnats.cc PRIVATE plbf_status)
set_target_properties(plbf_no_libnats PROPERTIES EXCLUDE_FROM_ALL ON)
if(TARGET PkgConfig::libnats)
  plbf_library(plbf_libnats
    SOURCES cluster/libnats_link.cc
    PRIVATE plbf_status absl::strings PkgConfig::libnats)
  target_link_libraries(plbf_cluster PRIVATE plbf_libnats)
else()
  target_link_libraries(plbf_cluster PRIVATE plbf_no_libnats)
endif()

plbf_library(plbf_access
  SOURCES access/access_options.cc access/tokens.cc
  PUBLIC plbf_status
  PRIVATE absl::strings OpenSSL::SSL)

plbf_library(plbf_rpc
  SOURCES rpc/admin_service.cc rpc/admission_control.cc rpc/call_limits.cc rpc/file_streams.cc
          rpc/grpc_compat.cc rpc/health_service.cc rpc/interceptor.cc rpc/listings.cc
          rpc/query_service.cc rpc/rpc_server.cc rpc/stall_watchdog.cc rpc/upload_stream.cc
          rpc/watch_stream.cc
  PUBLIC plbf_access plbf_builds gRPC::grpc++
  PRIVATE plbf_health_service plbf_services plbf_translate gRPC::gpr gRPC::grpc++_reflection
          spdlog::spdlog)
if(gRPC_VERSION VERSION_GREATER_EQUAL 1.65)
  target_link_libraries(plbf_rpc PRIVATE absl::log_globals absl::log_initialize absl::log_sink_registry)
endif()

plbf_program(plbfd
  SOURCES daemon.cc flags.cc logging.cc main.cc systemd.cc
  PRIVATE plbf_cluster plbf_rpc absl::synchronization CLI11::CLI11
          nlohmann_json::nlohmann_json spdlog::spdlog)
target_compile_definitions(plbfd PRIVATE PLBF_VERSION="${PROJECT_VERSION}")
