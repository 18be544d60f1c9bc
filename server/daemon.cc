#include "server/daemon.h"

#include <chrono>
#include <memory>
#include <optional>

#include <absl/status/statusor.h>
#include <fmt/format.h>
#include <prometheus/registry.h>
#include <spdlog/spdlog.h>

#include "core/parallel/low_priority.h"
#include "core/status/status.h"
#include "server/builds/replica.h"
#include "server/builds/spool_folder.h"
#include "server/cluster/cluster.h"
#include "server/log/local_log.h"
#include "server/metrics/filter_metrics.h"
#include "server/metrics/metrics_server.h"
#include "server/metrics/replica_metrics.h"
#include "server/metrics/store_metrics.h"
#include "server/rpc/rpc_server.h"
#include "server/systemd.h"

namespace plbf {
namespace {

// For the calls that are still open once the builds have drained.
constexpr std::chrono::seconds kCallGrace(2);
constexpr std::chrono::milliseconds kReadinessInterval(50);

std::string WithPort(const std::string& address, int port) {
  return fmt::format("{}:{}", address.substr(0, address.rfind(':')), port);
}

absl::StatusOr<std::unique_ptr<Store>> OpenStore(const DaemonOptions& options) {
  absl::StatusOr<std::unique_ptr<Store>> store = Store::Open(options.data_dir / "store");
  const absl::Status usable = store.ok()
                                  ? CheckMembership(**store, options.cluster, options.leave_cluster)
                                  : store.status();
  PLBF_RETURN_IF_ERROR(
      WithContext("cannot open the data folder " + options.data_dir.string(), usable));
  return store;
}

// Gives false if the daemon is told to stop.
bool Obey(Request request, const AccessOptions& access, Tokens& tokens) {
  if (request == Request::kReload && !access.tokens.empty()) {
    const absl::Status loaded = tokens.Load(access.tokens);
    if (loaded.ok()) spdlog::info("reloaded the tokens");
    if (!loaded.ok()) spdlog::error("keeping the old tokens: {}", std::string(loaded.message()));
  }
  return request != Request::kStop;
}

void LogLoaded(const Catalog& catalog, const std::filesystem::path& data_dir) {
  for (const Catalog::Handle& filter : catalog.List()) {
    const FilterInfo info = filter->Describe();
    if (!info.damage.empty()) spdlog::error("filter '{}': {}", info.name, info.damage);
  }
  spdlog::info("loaded {} filters from {}", catalog.List().size(), data_dir.string());
}

}  // namespace

absl::Status RunDaemon(const DaemonOptions& options, const AwaitRequest& await_request) {
  const AccessOptions& access = options.rpc.access;
  PLBF_RETURN_IF_ERROR(CheckExposure(options.rpc.address, access));
  PLBF_RETURN_IF_ERROR(CheckTlsFiles(access));
  Tokens tokens;
  if (!access.tokens.empty()) PLBF_RETURN_IF_ERROR(tokens.Load(access.tokens));

  background_gives_way = options.build_priority == "idle";

  // Before any port, since its lock keeps a second daemon out of the folder.
  PLBF_ASSIGN_OR_RETURN(const std::unique_ptr<Store> store, OpenStore(options));
  PLBF_ASSIGN_OR_RETURN(ScratchFactory spool,
                        OpenSpoolFolder(options.data_dir / "spool", options.spool_bytes));
  LocalLog local_log;
  std::optional<Cluster> cluster;
  if (!options.cluster.urls.empty()) cluster.emplace(options.cluster, *store);
  Log& log = cluster ? cluster->log() : local_log;

  const auto registry = std::make_shared<prometheus::Registry>();
  BuildMetrics build_metrics(*registry);
  PLBF_ASSIGN_OR_RETURN(const std::unique_ptr<Replica> replica,
                        Replica::Open(*store, log, options.catalog, build_metrics));
  Catalog& catalog = replica->catalog();
  const MetricsServer::Sources metrics = {registry, std::make_shared<FilterMetrics>(catalog),
                                          std::make_shared<StoreMetrics>(*store),
                                          std::make_shared<ReplicaMetrics>(log, *store)};
  PLBF_ASSIGN_OR_RETURN(const std::unique_ptr<MetricsServer> metrics_server,
                        MetricsServer::Start(options.metrics_listen, metrics));

  // The gRPC port opens only afterwards, so that clients go elsewhere at once.
  while (cluster) {
    PLBF_ASSIGN_OR_RETURN(const bool ready, cluster->AwaitReady(*replica));
    if (ready) break;
    if (!Obey(await_request(kReadinessInterval), access, tokens)) return absl::OkStatus();
  }
  const std::unique_ptr<Housekeeper> housekeeper = cluster ? cluster->KeepHouse(*replica) : nullptr;
  BuildQueue queue(options.builds, spool, replica->pins(), replica->ledger(), catalog,
                   build_metrics);
  Compactor compactor(std::chrono::seconds(options.compact_after_seconds), spool, catalog, *store,
                      build_metrics);
  PLBF_ASSIGN_OR_RETURN(
      const std::unique_ptr<RpcServer> server,
      RpcServer::Start(options.rpc, {log, catalog, replica->ledger(), queue, compactor, spool},
                       access.tokens.empty() ? nullptr : &tokens, *registry));
  LogLoaded(catalog, options.data_dir);
  spdlog::info("listening on {}, metrics on {}", WithPort(options.rpc.address, server->port()),
               WithPort(options.metrics_listen, metrics_server->port()));
  NotifySystemd("READY=1");

  while (Obey(await_request(std::chrono::hours(1)), access, tokens)) {
  }
  spdlog::info("draining");
  NotifySystemd("STOPPING=1");
  server->ReportNotServing();
  queue.Drain(std::chrono::seconds(options.drain_seconds));
  server->Stop(kCallGrace);
  return absl::OkStatus();
}

}  // namespace plbf
