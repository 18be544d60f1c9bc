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
if(TARGET PkgConfig::libnats)
  target_sources(plbf_cluster PRIVATE cluster/libnats_link.cc)
  target_link_libraries(plbf_cluster PRIVATE PkgConfig::libnats)
else()
  target_sources(plbf_cluster PRIVATE cluster/no_libnats.cc)
endif()

plbf_library(plbf_access
  SOURCES access/access_options.cc access/tokens.cc
  PUBLIC plbf_status
  PRIVATE absl::strings OpenSSL::SSL)

plbf_library(plbf_rpc
  SOURCES rpc/admin_service.cc rpc/call_limits.cc rpc/file_streams.cc rpc/gate.cc
          rpc/health_service.cc rpc/interceptor.cc rpc/listings.cc rpc/query_service.cc
          rpc/rpc_server.cc rpc/stall_watch.cc rpc/upload_stream.cc rpc/watch_stream.cc
  PUBLIC plbf_access plbf_builds
  PRIVATE plbf_health_service plbf_services plbf_translate gRPC::grpc++_reflection spdlog::spdlog)

plbf_program(plbfd
  SOURCES daemon.cc flags.cc grpc_log.cc logging.cc main.cc systemd.cc
  PRIVATE plbf_cluster plbf_rpc absl::synchronization CLI11::CLI11 gRPC::gpr
          nlohmann_json::nlohmann_json spdlog::spdlog)
target_compile_definitions(plbfd PRIVATE PLBF_VERSION="${PROJECT_VERSION}")
if(gRPC_VERSION VERSION_GREATER_EQUAL 1.65)
  target_compile_definitions(plbfd PRIVATE PLBF_GRPC_LOGS_THROUGH_ABSL)
  target_link_libraries(plbfd PRIVATE absl::log_globals absl::log_initialize absl::log_sink_registry)
endif()
