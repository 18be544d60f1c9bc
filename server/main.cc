#include <pthread.h>
#include <sys/resource.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <cstddef>
#include <cstdlib>
#include <optional>
#include <string>

#include <absl/status/status.h>
#include <malloc.h>
#include <spdlog/spdlog.h>

#include "core/parallel/pipeline.h"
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

// By default glibc makes eight arenas for each core. A build's short-lived threads use them all,
// and leave megabytes of free memory at the end of each, which malloc_trim() does not release.
void UseOneArenaForEachCore() {
  if (std::getenv("MALLOC_ARENA_MAX") != nullptr) return;
  mallopt(M_ARENA_MAX, static_cast<int>(std::max<size_t>(plbf::Cores::Available(), 2)));
}

}  // namespace

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape): only on a coding error.
  plbf::DaemonOptions options;
  if (const std::optional<int> status = plbf::ParseFlags(argc, argv, options)) return *status;
  plbf::StartLogging(options.logging);
  plbf::TuneProcess();
  UseOneArenaForEachCore();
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
