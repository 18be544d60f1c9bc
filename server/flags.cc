#include "server/flags.h"

#include <algorithm>
#include <csignal>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <filesystem>
#include <string>
#include <string_view>

#include <CLI/CLI.hpp>
#include <absl/strings/ascii.h>
#include <absl/strings/numbers.h>
#include <fmt/format.h>

#include "core/keys/key_batch.h"
#include "core/plan/options.h"
#include "core/plan/segments.h"
#include "server/access/access_options.h"
#include "server/cluster/nats_link.h"
#include "server/rpc/call_limits.h"

namespace plbf {
namespace {

constexpr int kWrongUsage = 2;

// A line of the file is shown only if it could be a flag's name, since it might hold a token.
std::string Explain(const CLI::ParseError& error) {
  constexpr std::string_view kUnknown = "INI was not able to parse ";
  const std::string_view text = error.what();
  if (!text.starts_with(kUnknown)) return std::string(text);
  const std::string_view name = text.substr(kUnknown.size());
  const bool shown =
      name.find_first_not_of("abcdefghijklmnopqrstuvwxyz-_") == std::string_view::npos;
  return fmt::format("the --config file has a line that names no flag{}{}", shown ? ": " : "",
                     shown ? name : "");
}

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

// gRPC would take a bare port for a host name.
std::string CheckAddress(const std::string& address) {
  const size_t colon = address.rfind(':');
  unsigned port = 0;
  const bool valid = colon != std::string::npos && colon > 0 &&
                     absl::SimpleAtoi(address.substr(colon + 1), &port) && port <= UINT16_MAX;
  return valid ? "" : "expected HOST:PORT, such as 127.0.0.1:50051";
}

// An empty name, from a variable that is not set, must not turn protection off.
std::string CheckNotEmpty(const std::string& name) {
  return name.empty() ? "the name is empty" : "";
}

template <typename Number>
CLI::Option* AddNumber(CLI::App& app, const char* flag, Number& value, int64_t least, int64_t most,
                       const char* help) {
  return app.add_option(flag, value, help)
      ->check(CLI::Range(least, most).description(""))
      ->type_name("N");
}

CLI::Option* AddSize(CLI::App& app, const char* flag, uint64_t& value, const char* help) {
  return app.add_option(flag, value, help)
      ->transform(CLI::AsSizeValue(/*kb_is_1000=*/true).description(""))
      // Runs first. A negative number would wrap around.
      ->transform(CLI::Validator(
          [](const std::string& text) { return text.starts_with('-') ? "it is negative" : ""; },
          ""))
      ->type_name("SIZE");
}

void DeclareAccess(CLI::App& app, AccessOptions& access) {
  app.option_defaults()->group("Access");
  const auto add_file = [&](const char* flag, std::string& value, const char* help) {
    return app.add_option(flag, value, help)->check(CheckNotEmpty)->type_name("FILE");
  };
  CLI::Option* cert =
      add_file("--tls-cert", access.tls_cert, "The server's certificate chain, in PEM format");
  cert->needs(add_file("--tls-key", access.tls_key, "The certificate's private key")->needs(cert));
  add_file("--tls-client-ca", access.tls_client_ca,
           "Require clients to have a certificate from this CA")
      ->needs(cert);
  add_file("--tokens", access.tokens,
           "Require a token from this file, which has lines of NAME ROLE TOKEN [PREFIX]. SIGHUP "
           "reloads it");
  app.add_flag("--insecure", access.insecure,
               "Allow listening beyond loopback without TLS or authentication");
}

std::string CheckClusterName(const std::string& name) {
  const auto allowed = [](char c) { return absl::ascii_isalnum(c) || c == '_' || c == '-'; };
  const bool valid =
      !name.empty() && name.size() <= 32 && std::all_of(name.begin(), name.end(), allowed);
  return valid ? "" : "expected 1 to 32 letters, digits, '_' or '-'";
}

void DeclareCluster(CLI::App& app, DaemonOptions& options) {
  app.option_defaults()->group("Cluster");
  ClusterOptions& cluster = options.cluster;
  CLI::Option* nats = app.add_option("--nats", cluster.urls,
                                     "Run as a replica of the cluster on these NATS servers")
                          ->delimiter(',')
                          ->take_all()
                          ->check([](const std::string&) {
                            return std::string(NatsLink::CheckSupported().message());
                          })
                          ->check(CheckNotEmpty)
                          ->type_name("URL,...")
                          ->default_str("");
  const auto add_file = [&](const char* flag, std::string& value, const char* help) {
    return app.add_option(flag, value, help)
        ->check(CLI::ExistingFile.description(""))
        ->type_name("FILE")
        ->needs(nats);
  };
  add_file("--nats-creds", cluster.credentials_file,
           "A NATS credentials file, with a user's JWT and seed");
  add_file("--nats-ca", cluster.ca_file, "Connect to NATS with TLS, and trust this CA");
  CLI::Option* cert =
      add_file("--nats-cert", cluster.cert_file, "The client certificate for mutual TLS with NATS");
  cert->needs(
      add_file("--nats-key", cluster.key_file, "The certificate's private key")->needs(cert));
  app.add_option("--nats-name", cluster.name,
                 "The cluster's name, which prefixes its NATS streams and subjects")
      ->check(CheckClusterName)
      ->type_name("NAME")
      ->needs(nats);
  AddNumber(app, "--nats-replicas", cluster.copies, 1, 5,
            "How many copies NATS keeps. Applies when the streams are created")
      ->needs(nats);
  AddSize(app, "--nats-max-blob-bytes", cluster.max_blob_bytes,
          "The limit on snapshots and records in NATS. Applies when the streams are created")
      ->default_str("")
      ->needs(nats);
  AddNumber(app, "--max-staleness-seconds", cluster.max_staleness_seconds, 0, 1'000'000'000,
            "Fail queries if this replica may be further behind the cluster than this. 0 means "
            "no limit")
      // A heartbeat comes only twice a second.
      ->check([](const std::string& text) { return text == "1" ? "give 0, or at least 2" : ""; })
      ->needs(nats);
  app.add_flag("--resync", cluster.resync,
               "If this replica has diverged, move its data aside and copy the cluster's data")
      ->needs(nats);
  app.add_flag("--leave-cluster", options.leave_cluster,
               "Permanently convert a replica's data folder into a standalone one")
      ->excludes(nats);
}

void DeclareLimits(CLI::App& app, DaemonOptions& options) {
  app.option_defaults()->group("Limits");
  CallLimits& call = options.rpc.limits;
  AddNumber(app, "--max-key-bytes", call.key_bytes, 1, kMaxKeyBytes, "The length of a key");
  AddNumber(app, "--max-batch-keys", call.batch_keys, 1, 32'000'000, "Keys in one message");
  AddNumber(app, "--max-segments", call.segments, kDefaultSegments, kMaxSegments,
            "Segments in one plan");
  AddNumber(app, "--max-regions", call.regions, kMaxChosenRegions, kMaxRegions,
            "Regions in one plan");
  AddNumber(app, "--max-calls", call.calls, 1, 100'000, "Concurrent queries and other reads");
  AddNumber(app, "--max-streams", call.streams, 1, 100'000,
            "Concurrent query streams, watchers and exports");
  AddNumber(app, "--max-writes", call.writes, 1, 100'000,
            "Concurrent adds, removes, uploads and other writes");
  AddNumber(app, "--max-exact-queries", call.exact_queries, 1, 100'000, "Concurrent exact queries");
  AddNumber(app, "--max-plans", call.plans, 1, 1000, "Concurrent plans and reports");
  AddNumber(app, "--stall-seconds", call.stall_seconds, 1, 86'400,
            "How long a stream may make no progress before it is cancelled");
  AddNumber(app, "--max-queued-builds", options.builds.max_queued, 1, 10'000,
            "Builds waiting in the queue");
  AddNumber(app, "--max-filters", options.filter_limits.max_filters, 1, 1'000'000,
            "The number of filters");
  AddNumber(app, "--max-pending-changes", options.filter_limits.pending.with_records, 2,
            1'000'000'000, "Adds and removes of one filter that are waiting for a compaction");
  AddNumber(app, "--max-allowlist-keys", options.filter_limits.allowlist.keys, 0, 100'000'000,
            "Keys on one filter's allowlist");
  AddSize(app, "--max-allowlist-bytes", options.filter_limits.allowlist.key_bytes,
          "The total length of the keys on one filter's allowlist");
  AddSize(app, "--max-filter-memory", options.filter_limits.max_memory_bytes,
          "Memory for the serving versions of all filters");
  AddSize(app, "--max-spool-bytes", options.spool_bytes,
          "Temporary disk space for uploads, builds and compactions");
}

}  // namespace

std::optional<int> ParseFlags(int argc, char** argv, DaemonOptions& options) {
  CLI::App app("Builds partitioned learned Bloom filters, and answers queries over gRPC.", "plbfd");
  app.option_defaults()->always_capture_default()->take_last();
  app.set_version_flag("--version", "plbfd " PLBF_VERSION);
  app.set_config("--config", "",
                 "Read flags from this file, which has lines such as: max-filters = 100")
      ->type_name("FILE");
  app.allow_config_extras(CLI::config_extras_mode::error);

  std::string data_dir = DefaultDataDir();
  app.add_option("--data-dir", data_dir, "The data folder, where filters are stored")
      ->check(CheckNotEmpty)
      ->type_name("DIR")
      ->default_str("$XDG_DATA_HOME/plbf")  // The man page must not name its maker's home.
      ->required(data_dir.empty());
  app.add_option("--listen", options.rpc.address, "The gRPC address; port 0 takes a free one")
      ->type_name("HOST:PORT")
      ->check(CheckAddress);
  app.add_option("--metrics-listen", options.metrics_listen,
                 "The HTTP address that serves /metrics for Prometheus")
      ->type_name("HOST:PORT")
      ->check(CheckAddress);
  app.add_option("--log-level", options.logging.level, "The least severe messages to log")
      ->check(CLI::IsMember({"debug", "info", "warn", "error"}));
  app.add_option("--log-format", options.logging.format,
                 "With json, each line of the log is one object")
      ->check(CLI::IsMember({"text", "json"}));
  app.add_option(
         "--build-priority", options.build_priority,
         "The CPU priority of builds. With idle, they run only when queries leave a core free")
      ->check(CLI::IsMember({"idle", "low", "normal"}));
  AddNumber(app, "--build-workers", options.builds.workers, 1, 256,
            "How many builds run at the same time");
  AddNumber(app, "--compact-after-seconds", options.compact_after_seconds, 0, 1'000'000'000,
            "The minimum wait before adds and removes are compacted, unless there are very many");
  AddNumber(app, "--drain-seconds", options.drain_seconds, 0, 86'400,
            "How long builds may continue after SIGTERM");
  DeclareAccess(app, options.rpc.access);
  DeclareCluster(app, options);
  DeclareLimits(app, options);

  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    if (error.get_exit_code() == 0) return app.exit(error);
    fmt::print(stderr, "plbfd: {}; see plbfd --help\n", Explain(error));
    return kWrongUsage;
  }
  options.data_dir = data_dir;
  return std::nullopt;
}

}  // namespace plbf
