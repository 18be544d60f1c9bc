#ifndef PLBF_SERVER_DAEMON_H_
#define PLBF_SERVER_DAEMON_H_

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>

#include <absl/status/status.h>

#include "server/builds/build_queue.h"
#include "server/cluster/cluster_options.h"
#include "server/logging.h"
#include "server/rpc/rpc_server.h"
#include "server/writes/version_manager.h"

namespace plbf {

struct DaemonOptions {
  std::filesystem::path data_dir;
  std::string metrics_listen = "127.0.0.1:9464";
  RpcOptions rpc;
  ClusterOptions cluster;
  bool leave_cluster = false;
  LoggingOptions logging;
  BuildQueueOptions builds;
  std::string build_priority = "low";  // Or idle, or normal.
  FilterLimits filter_limits;
  uint64_t spool_bytes = uint64_t{256} << 30;
  unsigned compact_after_seconds = 10;
  unsigned drain_seconds = 20;
};

enum class Request { kNone, kReload, kStop };

// Waits for a signal, and returns kNone if none arrives in that time.
using AwaitRequest = std::function<Request(std::chrono::milliseconds)>;

// Puts the parts together, serves until `await_request` says to stop, and then drains. Fails only
// if it cannot start.
absl::Status RunDaemon(const DaemonOptions& options, const AwaitRequest& await_request);

}  // namespace plbf

#endif  // PLBF_SERVER_DAEMON_H_
