#include "server/daemon.h"

#include <sys/utsname.h>

#include <ctime>
#include <memory>
#include <system_error>
#include <utility>
#include <vector>

#include <absl/status/statusor.h>
#include <fmt/chrono.h>
#include <fmt/format.h>
#include <prometheus/registry.h>
#include <spdlog/spdlog.h>

#include "core/filter/scratch.h"
#include "core/parallel/periodic_task.h"
#include "core/parallel/priority.h"
#include "core/status/status.h"
#include "plbf/filter_info.h"
#include "server/access/access_options.h"
#include "server/access/tokens.h"
#include "server/base/log_errors.h"
#include "server/builds/compaction_scheduler.h"
#include "server/builds/compactor.h"
#include "server/builds/replanner.h"
#include "server/builds/spool_folder.h"
#include "server/cluster/jetstream_log.h"
#include "server/log/local_log.h"
#include "server/log/log.h"
#include "server/metrics/build_metrics.h"
#include "server/metrics/filter_metrics.h"
#include "server/metrics/metrics_server.h"
#include "server/metrics/replica_metrics.h"
#include "server/monitor/rate_monitor.h"
#include "server/monitor/traffic_folder.h"
#include "server/replica/replica.h"
#include "server/state/filter_table.h"
#include "server/store/store.h"
#include "server/systemd.h"

namespace plbf {
namespace {

// For the calls that are still open once the builds have drained.
constexpr std::chrono::seconds kCallGrace(2);
constexpr std::chrono::milliseconds kReadinessInterval(50);

std::string WithPort(const std::string& address, int port) {
  return fmt::format("{}:{}", address.substr(0, address.rfind(':')), port);
}

absl::StatusOr<std::unique_ptr<Log>> OpenLog(const DaemonOptions& options, Store& store) {
  if (options.cluster.urls.empty()) return LocalLog::Open(store, options.leave_cluster);
  utsname host = {};
  uname(&host);
  ClusterOptions cluster = options.cluster;
  cluster.replica_name = fmt::format("{} ({})", host.nodename, options.rpc.address);
  return JetStreamLog::Open(store, std::move(cluster));
}

template <typename Result>
Result ExplainFolderError(const DaemonOptions& options, Result result) {
  if (result.ok()) return result;
  return WithContext("cannot open the data folder " + options.data_dir.string(), result.status());
}

// Returns false if the daemon is to stop.
bool HandleRequest(Request request, const AccessOptions& access, Tokens& tokens) {
  if (request == Request::kReload && !access.tokens.empty()) {
    const absl::Status loaded = tokens.Load(access.tokens);
    if (loaded.ok()) spdlog::info("reloaded the tokens");
    if (!loaded.ok()) spdlog::error("keeping the old tokens: {}", std::string(loaded.message()));
  }
  return request != Request::kStop;
}

// A scan visits every filter, so with many filters it runs less often.
template <typename Scanner>
PeriodicTask StartScans(Scanner& scanner, const FilterTable& filters) {
  return {std::chrono::milliseconds(200), [&](const std::stop_token& stop) {
            scanner.ScanFilters(stop);
            Pause(std::chrono::milliseconds(filters.List().size() / 10), stop).IgnoreError();
          }};
}

void LogLoaded(const FilterTable& filters, const std::filesystem::path& data_dir) {
  for (const FilterHandle& filter : filters.List()) {
    const FilterInfo info = filter->Describe();
    if (!info.damage.empty()) spdlog::error("filter '{}': {}", info.name, info.damage);
  }
  spdlog::info("loaded {} filters from {}", filters.List().size(), data_dir.string());
}

// The store may hold the only copy of some writes, so it is kept as a data folder of its own.
absl::Status SetStoreAside(const std::filesystem::path& data_dir) {
  const std::filesystem::path aside =
      data_dir / fmt::format("diverged-{:%Y%m%dT%H%M%SZ}", fmt::gmtime(std::time(nullptr)));
  std::error_code error;
  std::filesystem::create_directory(aside, error);
  if (!error) std::filesystem::rename(data_dir / "store", aside / "store", error);
  if (error) {
    return absl::FailedPreconditionError(
        fmt::format("cannot move the store to {}: {}", aside.string(), error.message()));
  }
  spdlog::warn("moved this replica's data to {}, and will copy the cluster's", aside.string());
  return absl::OkStatus();
}

absl::Status Serve(const DaemonOptions& options, const AwaitRequest& await_request) {
  const AccessOptions& access = options.rpc.access;
  PLBF_RETURN_IF_ERROR(CheckExposure(options.rpc.address, access));
  PLBF_RETURN_IF_ERROR(CheckTlsFiles(access));
  Tokens tokens;
  if (!access.tokens.empty()) PLBF_RETURN_IF_ERROR(tokens.Load(access.tokens));

  if (options.build_priority == "idle") build_priority = Priority::kIdle;
  if (options.build_priority == "normal") build_priority = Priority::kNormal;

  // The store is opened before any port, since its lock keeps a second daemon out of the folder.
  PLBF_ASSIGN_OR_RETURN(const std::unique_ptr<Store> store,
                        ExplainFolderError(options, Store::Open(options.data_dir / "store")));
  PLBF_ASSIGN_OR_RETURN(const std::unique_ptr<Log> log,
                        ExplainFolderError(options, OpenLog(options, *store)));
  PLBF_ASSIGN_OR_RETURN(ScratchFactory spool,
                        OpenSpoolFolder(options.data_dir / "spool", options.spool_bytes));

  PLBF_ASSIGN_OR_RETURN(
      const std::unique_ptr<TrafficFolder> traffic,
      ExplainFolderError(options, TrafficFolder::Open(options.data_dir / "traffic")));

  const auto registry = std::make_shared<prometheus::Registry>();
  BuildMetrics build_metrics(*registry);
  PLBF_ASSIGN_OR_RETURN(
      const std::unique_ptr<Replica> replica,
      Replica::Open(*store, *log, options.filter_limits,
                    std::bind_front(&BuildMetrics::ReportTransition, &build_metrics)));
  const MetricsServer::Sources metrics = {registry,
                                          std::make_shared<FilterMetrics>(replica->filters()),
                                          std::make_shared<ReplicaMetrics>(*replica)};
  PLBF_ASSIGN_OR_RETURN(const std::unique_ptr<MetricsServer> metrics_server,
                        MetricsServer::Start(options.metrics_listen, metrics));

  // The gRPC port stays closed meanwhile, so that clients go to another replica at once.
  for (;;) {
    PLBF_ASSIGN_OR_RETURN(const bool ready, log->AwaitReady());
    if (ready) break;
    if (!HandleRequest(await_request(kReadinessInterval), access, tokens)) return absl::OkStatus();
  }
  const std::vector<PeriodicTask> maintenance = replica->StartMaintenance();
  RateMonitor monitor(*replica, *traffic);
  BuildQueue queue(options.builds, *replica, monitor, spool, build_metrics);
  Compactor compactor(*replica, spool, build_metrics);
  CompactionScheduler scheduler(std::chrono::seconds(options.compact_after_seconds), *replica,
                                compactor);
  Replanner replanner(*replica, compactor);
  const PeriodicTask measuring = StartScans(monitor, replica->filters());
  const PeriodicTask replanning = StartScans(replanner, replica->filters());
  PLBF_ASSIGN_OR_RETURN(
      const std::unique_ptr<RpcServer> server,
      RpcServer::Start(options.rpc, {*replica, queue, compactor, replanner, monitor, spool},
                       access.tokens.empty() ? nullptr : &tokens, *registry));
  LogLoaded(replica->filters(), options.data_dir);
  spdlog::info("listening on {}, metrics on {}", WithPort(options.rpc.address, server->port()),
               WithPort(options.metrics_listen, metrics_server->port()));
  NotifySystemd("READY=1");

  while (HandleRequest(await_request(std::chrono::hours(1)), access, tokens)) {
  }
  spdlog::info("draining");
  NotifySystemd("STOPPING=1");
  server->ReportNotServing();
  queue.Drain(std::chrono::seconds(options.drain_seconds));
  server->Stop(kCallGrace);
  monitor.FlushStoredTraffic();
  return absl::OkStatus();
}

}  // namespace

absl::Status RunDaemon(const DaemonOptions& options, const AwaitRequest& await_request) {
  absl::Status served = Serve(options, await_request);
  if (!IsDiverged(served) || !options.cluster.resync) return served;
  spdlog::warn("{}", std::string(served.message()));
  PLBF_RETURN_IF_ERROR(SetStoreAside(options.data_dir));
  return Serve(options, await_request);
}

}  // namespace plbf
