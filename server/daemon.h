#ifndef PLBF_SERVER_DAEMON_H_
#define PLBF_SERVER_DAEMON_H_

#include <filesystem>
#include <functional>
#include <string>

#include <absl/status/status.h>

#include "server/builds/build_queue.h"

namespace plbf {

struct DaemonOptions {
  std::filesystem::path data_dir;
  std::string listen = "127.0.0.1:50051";
  std::string metrics_listen = "127.0.0.1:9464";
  BuildQueueOptions builds;
  PendingLimits pending;
  unsigned compact_after_seconds = 10;
  unsigned drain_seconds = 20;
};

// Puts the parts together, serves until `wait_for_stop` returns, and then drains. Fails only if it
// cannot start.
absl::Status RunDaemon(const DaemonOptions& options, const std::function<void()>& wait_for_stop);

}  // namespace plbf

#endif  // PLBF_SERVER_DAEMON_H_
