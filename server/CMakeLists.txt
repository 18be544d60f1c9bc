set(third_party ${PROJECT_SOURCE_DIR}/third_party)
set(health grpc/health/v1/health.proto)
plbf_proto_library(plbf_health_messages cpp ROOT ${third_party} PROTOS ${health})
plbf_proto_library(plbf_health_service grpc ROOT ${third_party} PROTOS ${health}
  PUBLIC plbf_health_messages gRPC::grpc++)

plbf_proto_library(plbf_store_messages cpp
  ROOT ${PROJECT_SOURCE_DIR} PROTOS server/store/metadata.proto PUBLIC plbf_messages)
plbf_proto_library(plbf_events cpp
  ROOT ${PROJECT_SOURCE_DIR} PROTOS server/state_machine/event.proto PUBLIC plbf_messages)

plbf_header_library(plbf_base
  HEADERS base/log_errors.h base/names.h
  PUBLIC plbf_keys plbf_status absl::strings)

plbf_library(plbf_store
  SOURCES store/blobs.cc store/checkpoint.cc store/database.cc store/filter_view.cc store/metadata.cc
          store/read_view.cc store/record_index.cc store/staged_version.cc store/store.cc
          store/wal_sync.cc
  PUBLIC plbf_bytes plbf_changes plbf_filter plbf_keys plbf_parallel plbf_status
         plbf_store_messages RocksDB::rocksdb-shared
  PRIVATE plbf_base plbf_translate absl::dynamic_annotations absl::strings
          spdlog::spdlog)

plbf_library(plbf_state
  SOURCES state/build_table.cc state/exact_query.cc state/filter_table.cc
          state/loaded_allowlist.cc state/loaded_version.cc state/parallel_query.cc
          state/serving_filter.cc state/filter_stats.cc
  PUBLIC plbf_changes plbf_filter plbf_keys plbf_parallel plbf_status plbf_store plbf_traffic
         absl::function_ref absl::strings
  PRIVATE plbf_base plbf_plan)

plbf_library(plbf_state_machine
  SOURCES state_machine/filter_events.cc state_machine/key_events.cc state_machine/state_machine.cc
          state_machine/task_events.cc
  PUBLIC plbf_events plbf_parallel plbf_state plbf_status plbf_store absl::function_ref
  PRIVATE plbf_changes plbf_keys plbf_translate)
# An event without a handler must not compile.
target_compile_options(plbf_state_machine PRIVATE -Werror=switch -Werror=switch-enum)

plbf_library(plbf_log
  SOURCES log/lease_manager.cc log/local_history.cc log/local_log.cc
  PUBLIC plbf_changes plbf_keys plbf_parallel plbf_state plbf_state_machine plbf_status plbf_store
         Threads::Threads
  PRIVATE spdlog::spdlog)

plbf_library(plbf_writes
  SOURCES writes/kept_versions.cc writes/key_writer.cc writes/version_manager.cc
  PUBLIC plbf_base plbf_changes plbf_filter plbf_keys plbf_log plbf_parallel plbf_state plbf_state_machine
         plbf_status plbf_store
  PRIVATE plbf_bytes plbf_events plbf_traffic plbf_translate spdlog::spdlog)

plbf_library(plbf_replica
  SOURCES replica/filter_files.cc replica/replica.cc replica/score_check.cc replica/sweeper.cc
          replica/write_warnings.cc
  PUBLIC plbf_base plbf_bytes plbf_changes plbf_filter plbf_log plbf_parallel plbf_state
         plbf_state_machine plbf_status plbf_store plbf_writes
  PRIVATE plbf_keys spdlog::spdlog)

plbf_library(plbf_metrics
  SOURCES metrics/build_metrics.cc metrics/filter_metrics.cc metrics/listening_socket.cc
          metrics/metrics_server.cc
  PUBLIC plbf_log plbf_replica plbf_state plbf_status prometheus-cpp::core
  PRIVATE plbf_filter PkgConfig::libmicrohttpd spdlog::spdlog ZLIB::ZLIB)

plbf_library(plbf_monitor
  SOURCES monitor/rate_monitor.cc monitor/traffic_folder.cc
  PUBLIC plbf_parallel plbf_replica plbf_state plbf_status plbf_traffic
  PRIVATE plbf_store spdlog::spdlog)

plbf_library(plbf_builds
  SOURCES builds/build_queue.cc builds/compaction_scheduler.cc builds/compactor.cc
          builds/rebuild.cc builds/replanner.cc builds/spool_folder.cc
  PUBLIC plbf_base plbf_filter plbf_log plbf_metrics plbf_monitor plbf_parallel plbf_replica
         plbf_state plbf_status plbf_store Threads::Threads
  PRIVATE plbf_changes plbf_events plbf_keys plbf_plan plbf_state_machine plbf_traffic
          plbf_writes absl::cleanup spdlog::spdlog)

plbf_library(plbf_cluster
  SOURCES cluster/blob_repair.cc cluster/blob_stream.cc cluster/cluster_freshness.cc
          cluster/history.cc cluster/jetstream_log.cc cluster/log_follower.cc cluster/log_reader.cc
          cluster/maintenance.cc cluster/nats.cc cluster/setup_warnings.cc
          cluster/snapshot_loader.cc
  PUBLIC plbf_base plbf_bytes plbf_changes plbf_events plbf_log plbf_parallel plbf_release
         plbf_state plbf_state_machine plbf_status plbf_store
  PRIVATE plbf_keys plbf_translate absl::cleanup absl::strings nlohmann_json::nlohmann_json
          spdlog::spdlog)

# Each of these two defines NatsLink::Connect. The second is always a target, for clang-tidy.
plbf_library(plbf_no_libnats
  SOURCES cluster/no_libnats.cc
  PUBLIC plbf_status)
set_target_properties(plbf_no_libnats PROPERTIES EXCLUDE_FROM_ALL ON)
if(TARGET PkgConfig::libnats)
  plbf_library(plbf_libnats
    SOURCES cluster/libnats_link.cc
    PUBLIC plbf_status
    PRIVATE plbf_parallel absl::strings PkgConfig::libnats)
  target_link_libraries(plbf_cluster PRIVATE plbf_libnats)
else()
  target_link_libraries(plbf_cluster PRIVATE plbf_no_libnats)
endif()

plbf_library(plbf_access
  SOURCES access/access_options.cc access/tokens.cc
  PUBLIC plbf_parallel plbf_status
  PRIVATE plbf_base absl::strings OpenSSL::Crypto OpenSSL::SSL)

plbf_library(plbf_rpc
  SOURCES rpc/admin_service.cc rpc/admission_control.cc rpc/call_limits.cc rpc/close_port.cc
          rpc/file_streams.cc rpc/grpc_compat.cc rpc/health_service.cc rpc/interceptor.cc
          rpc/listings.cc rpc/query_service.cc rpc/request_parser.cc rpc/rpc_server.cc
          rpc/stall_watchdog.cc rpc/upload_stream.cc rpc/watch_stream.cc
  PUBLIC plbf_access plbf_base plbf_builds plbf_filter plbf_health_service plbf_keys plbf_log
         plbf_messages plbf_monitor plbf_parallel plbf_plan plbf_release plbf_replica plbf_services
         plbf_state plbf_status plbf_store plbf_writes gRPC::grpc++ protobuf::libprotobuf
  PRIVATE plbf_bytes plbf_changes plbf_grpc_status plbf_metrics plbf_translate
          absl::strings gRPC::gpr gRPC::grpc++_reflection prometheus-cpp::core spdlog::spdlog)
if(gRPC_VERSION VERSION_GREATER_EQUAL 1.65)
  target_link_libraries(plbf_rpc PRIVATE absl::log_globals absl::log_initialize absl::log_sink_registry)
endif()

plbf_program(plbfd
  SOURCES daemon.cc flags.cc logging.cc main.cc systemd.cc
  PRIVATE plbf_access plbf_base plbf_builds plbf_cluster plbf_filter plbf_keys plbf_log plbf_metrics
          plbf_monitor plbf_parallel plbf_plan plbf_process_tuning plbf_replica plbf_rpc plbf_state
          plbf_status plbf_store plbf_writes absl::strings CLI11::CLI11 nlohmann_json::nlohmann_json
          prometheus-cpp::core spdlog::spdlog)
target_compile_definitions(plbfd PRIVATE PLBF_VERSION="${PROJECT_VERSION}")
