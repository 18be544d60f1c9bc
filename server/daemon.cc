#include "server/daemon.h"

#include <chrono>
#include <exception>
#include <memory>

#include <fmt/format.h>
#include <prometheus/exposer.h>
#include <prometheus/registry.h>
#include <spdlog/spdlog.h>

#include "core/parallel/low_priority.h"
#include "core/status/status.h"
#include "server/builds/spool_folder.h"
#include "server/metrics/filter_metrics.h"
#include "server/metrics/store_metrics.h"
#include "server/rpc/rpc_server.h"

namespace plbf {
namespace {

// For the calls that are still open once the builds have drained.
constexpr std::chrono::seconds kCallGrace(2);

absl::StatusOr<std::unique_ptr<prometheus::Exposer>> OpenMetricsPort(const std::string& address) {
  try {
    return std::make_unique<prometheus::Exposer>(address);
  } catch (const std::exception&) {
    return absl::FailedPreconditionError(fmt::format(
        "cannot serve metrics on {}: the port is taken, or the address is not this machine's; "
        "choose another with --metrics-listen",
        address));
  }
}

std::string WithPort(const std::string& address, int port) {
  return fmt::format("{}:{}", address.substr(0, address.rfind(':')), port);
}

}  // namespace

absl::Status RunDaemon(const DaemonOptions& options,
                       const std::function<Request()>& await_request) {
  const AccessOptions& access = options.rpc.access;
  PLBF_RETURN_IF_ERROR(CheckExposure(options.rpc.address, access));
  PLBF_RETURN_IF_ERROR(CheckTlsFiles(access));
  Tokens tokens;
  if (!access.tokens.empty()) PLBF_RETURN_IF_ERROR(tokens.Load(access.tokens));

  background_gives_way = options.build_priority == "idle";

  // Before any port, since its lock keeps a second daemon out of the folder.
  absl::StatusOr<std::unique_ptr<Store>> store = Store::Open(options.data_dir / "store");
  PLBF_RETURN_IF_ERROR(
      WithContext("cannot open the data folder " + options.data_dir.string(), store.status()));
  PLBF_ASSIGN_OR_RETURN(ScratchFactory spool,
                        OpenSpoolFolder(options.data_dir / "spool", options.spool_bytes));
  PLBF_ASSIGN_OR_RETURN(const std::unique_ptr<Catalog> catalog,
                        Catalog::Open(**store, options.catalog));
  for (const Catalog::Handle& filter : catalog->List()) {
    const FilterInfo info = filter->Describe();
    if (!info.damage.empty()) spdlog::error("filter '{}': {}", info.name, info.damage);
  }

  const auto registry = std::make_shared<prometheus::Registry>();
  const auto filter_metrics = std::make_shared<FilterMetrics>(*catalog);
  const auto store_metrics = std::make_shared<StoreMetrics>(**store);
  BuildMetrics build_metrics(*registry);
  PLBF_ASSIGN_OR_RETURN(const std::unique_ptr<BuildLedger> ledger,
                        BuildLedger::Open(**store, build_metrics));
  BuildQueue queue(options.builds, spool, *ledger, *catalog, build_metrics);
  Compactor compactor(std::chrono::seconds(options.compact_after_seconds), spool, *catalog, **store,
                      build_metrics);

  PLBF_ASSIGN_OR_RETURN(const std::unique_ptr<prometheus::Exposer> exposer,
                        OpenMetricsPort(options.metrics_listen));
  exposer->RegisterCollectable(registry);
  exposer->RegisterCollectable(filter_metrics);
  exposer->RegisterCollectable(store_metrics);
  PLBF_ASSIGN_OR_RETURN(const std::unique_ptr<RpcServer> server,
                        RpcServer::Start(options.rpc, {*catalog, *ledger, queue, compactor, spool},
                                         access.tokens.empty() ? nullptr : &tokens, *registry));
  spdlog::info("loaded {} filters from {}", catalog->List().size(), options.data_dir.string());
  spdlog::info("listening on {}, metrics on {}", WithPort(options.rpc.address, server->port()),
               WithPort(options.metrics_listen, exposer->GetListeningPorts().front()));

  while (await_request() == Request::kReload) {
    if (access.tokens.empty()) continue;
    const absl::Status loaded = tokens.Load(access.tokens);
    if (loaded.ok()) spdlog::info("reloaded the tokens");
    if (!loaded.ok()) spdlog::error("keeping the old tokens: {}", std::string(loaded.message()));
  }
  spdlog::info("draining");
  server->ReportNotServing();
  queue.Drain(std::chrono::seconds(options.drain_seconds));
  server->Stop(kCallGrace);
  return absl::OkStatus();
}

}  // namespace plbf
