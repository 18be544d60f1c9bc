#include <pthread.h>

#include <csignal>
#include <cstdlib>
#include <optional>

#include <CLI/CLI.hpp>
#include <absl/strings/numbers.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include "proto/process_tuning.h"
#include "server/daemon.h"

namespace {

constexpr int kFailed = 1;
constexpr int kWrongUsage = 2;

std::filesystem::path DefaultDataDir() {
  const auto from_environment = [](const char* name) {
    const char* value = std::getenv(name);
    return std::filesystem::path(value == nullptr ? "" : value);
  };
  const std::filesystem::path data_home = from_environment("XDG_DATA_HOME");
  if (data_home.is_absolute()) return data_home / "plbf";
  const std::filesystem::path home = from_environment("HOME");
  return home.empty() ? home : home / ".local/share/plbf";
}

// A bare port would mean every interface to the metrics server, and a host name to gRPC.
std::string CheckAddress(const std::string& address) {
  const size_t colon = address.rfind(':');
  unsigned port = 0;
  const bool valid = colon != std::string::npos && colon > 0 &&
                     absl::SimpleAtoi(address.substr(colon + 1), &port) && port <= UINT16_MAX;
  return valid ? "" : "expected HOST:PORT, such as 127.0.0.1:50051";
}

// Returns the exit status if there is nothing to run.
std::optional<int> ParseFlags(int argc, char** argv, plbf::DaemonOptions& options) {
  CLI::App app("Builds partitioned learned Bloom filters, and answers queries over gRPC.", "plbfd");
  app.option_defaults()->always_capture_default();
  app.set_version_flag("--version", "plbfd " PLBF_VERSION);
  std::string data_dir = DefaultDataDir();
  app.add_option("--data-dir", data_dir, "Where filters are kept")
      ->type_name("DIR")
      ->required(data_dir.empty());
  app.add_option("--listen", options.listen, "The gRPC address; port 0 takes a free one")
      ->type_name("HOST:PORT")
      ->check(CheckAddress);
  app.add_option("--metrics-listen", options.metrics_listen, "The address of /metrics")
      ->type_name("HOST:PORT")
      ->check(CheckAddress);
  app.add_option("--build-workers", options.builds.workers, "Builds that run at once")
      ->check(CLI::Range(1, 256));
  app.add_option("--max-queued-builds", options.builds.max_queued, "Builds that may wait")
      ->check(CLI::Range(1, 10'000));
  app.add_option("--compact-after-seconds", options.compact_after_seconds,
                 "The least time that changes wait for a compaction, unless they are many");
  app.add_option("--max-pending-changes", options.pending.with_records,
                 "Changes that a filter may have waiting for a compaction")
      ->check(CLI::Range(2, 1'000'000'000));
  app.add_option("--drain-seconds", options.drain_seconds, "Time for builds to end on SIGTERM")
      ->check(CLI::Range(0, 86'400));
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : kWrongUsage;
  }
  options.data_dir = data_dir;
  return std::nullopt;
}

}  // namespace

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape): only on a coding error.
  plbf::DaemonOptions options;
  if (const std::optional<int> status = ParseFlags(argc, argv, options)) return *status;
  plbf::TuneProcess();
  spdlog::set_default_logger(spdlog::stderr_logger_mt("plbfd"));
  spdlog::set_pattern("%Y-%m-%dT%H:%M:%S.%eZ %l %v", spdlog::pattern_time_type::utc);

  // Blocked before any thread starts, so that only sigwait() sees them.
  sigset_t stop_signals;
  sigemptyset(&stop_signals);
  sigaddset(&stop_signals, SIGTERM);
  sigaddset(&stop_signals, SIGINT);
  pthread_sigmask(SIG_BLOCK, &stop_signals, nullptr);
  std::signal(SIGPIPE, SIG_IGN);

  const absl::Status status = plbf::RunDaemon(options, [&] {
    int received = 0;
    sigwait(&stop_signals, &received);
  });
  if (status.ok()) return 0;
  spdlog::error(std::string(status.message()));
  return kFailed;
}
