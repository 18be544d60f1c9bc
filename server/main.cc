#include <pthread.h>
#include <sys/resource.h>

#include <chrono>
#include <csignal>
#include <optional>
#include <string>

#include <absl/status/status.h>
#include <spdlog/spdlog.h>

#include "proto/process_tuning.h"
#include "server/flags.h"

namespace {

// Each connection takes a file, and each upload two. The usual soft limit is 1,024.
void AllowAllOpenFiles() {
  rlimit files{};
  if (getrlimit(RLIMIT_NOFILE, &files) != 0) return;
  files.rlim_cur = files.rlim_max;
  setrlimit(RLIMIT_NOFILE, &files);
}

}  // namespace

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape): only on a coding error.
  plbf::DaemonOptions options;
  if (const std::optional<int> status = plbf::ParseFlags(argc, argv, options)) return *status;
  plbf::StartLogging(options.logging);
  plbf::TuneProcess();
  AllowAllOpenFiles();

  // Blocked before any thread starts, so that only sigtimedwait() sees them.
  sigset_t signals;
  sigemptyset(&signals);
  for (const int signal : {SIGTERM, SIGINT, SIGHUP}) sigaddset(&signals, signal);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  // These become errors of the write that caused them.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);

  const absl::Status status = plbf::RunDaemon(options, [&](std::chrono::milliseconds wait) {
    const timespec limit = {wait.count() / 1000, wait.count() % 1000 * 1'000'000};
    const int received = sigtimedwait(&signals, nullptr, &limit);
    if (received < 0) return plbf::Request::kNone;
    return received == SIGHUP ? plbf::Request::kReload : plbf::Request::kStop;
  });
  if (status.ok()) return 0;
  spdlog::error(std::string(status.message()));
  return 1;
}
