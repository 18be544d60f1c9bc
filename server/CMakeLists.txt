set(third_party ${PROJECT_SOURCE_DIR}/third_party)
set(health grpc/health/v1/health.proto)
plbf_proto_library(plbf_health_messages cpp ROOT ${third_party} PROTOS ${health})
plbf_proto_library(plbf_health_service grpc ROOT ${third_party} PROTOS ${health}
  PUBLIC plbf_health_messages gRPC::grpc++)

plbf_proto_library(plbf_store_records cpp
  ROOT ${PROJECT_SOURCE_DIR}
  PROTOS server/store/records.proto
  PUBLIC plbf_messages)

plbf_proto_library(plbf_events cpp
  ROOT ${PROJECT_SOURCE_DIR}
  PROTOS server/log/event.proto
  PUBLIC plbf_messages)

plbf_library(plbf_store
  SOURCES store/filter_view.cc store/moment.cc store/records.cc store/staged_version.cc
          store/store.cc store/store_sharing.cc
  PUBLIC plbf_changes
  PRIVATE plbf_store_records plbf_translate RocksDB::rocksdb-shared)

plbf_library(plbf_log
  SOURCES log/journal.cc log/pins.cc
  PUBLIC plbf_events plbf_store Threads::Threads
  PRIVATE spdlog::spdlog)

plbf_library(plbf_catalog
  SOURCES catalog/catalog.cc catalog/catalog_versions.cc catalog/filter_table.cc
          catalog/idle_cores.cc catalog/loaded_version.cc catalog/named_filter.cc catalog/traffic.cc
  PUBLIC plbf_log absl::strings
  PRIVATE plbf_translate)

plbf_library(plbf_metrics
  SOURCES metrics/build_metrics.cc metrics/filter_metrics.cc metrics/listening_socket.cc
          metrics/metrics_server.cc metrics/rpc_metrics.cc
  PUBLIC plbf_catalog prometheus-cpp::core
  PRIVATE PkgConfig::libmicrohttpd ZLIB::ZLIB)

plbf_library(plbf_builds
  SOURCES builds/build_ledger.cc builds/build_queue.cc builds/compactor.cc builds/spool_folder.cc
  PUBLIC plbf_catalog plbf_metrics Threads::Threads
  PRIVATE plbf_translate spdlog::spdlog)

plbf_library(plbf_cluster
  SOURCES cluster/blob_stream.cc cluster/cluster.cc cluster/housekeeper.cc cluster/jetstream_log.cc
          cluster/log_reader.cc cluster/nats.cc
  PUBLIC plbf_builds
  PRIVATE spdlog::spdlog)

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
  SOURCES rpc/admin_service.cc rpc/call_limits.cc rpc/file_streams.cc rpc/gate.cc rpc/grpc_compat.cc
          rpc/health_service.cc rpc/interceptor.cc rpc/listings.cc rpc/query_service.cc
          rpc/rpc_server.cc rpc/stall_watch.cc rpc/upload_stream.cc rpc/watch_stream.cc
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
