// The client of plbfd.
//
//   absl::StatusOr<plbf::Client> client = plbf::Client::Create({.server = "127.0.0.1:50051"});
//
//   plbf::BuildUpload upload = client->StartBuild("blocklist", {.plan = {.fpr = 0.001}});
//   for (const std::string& key : keys) upload.AddKey(key);
//   for (const std::string& example : traffic) upload.AddNonKey(example);
//   absl::StatusOr<plbf::BuildInfo> build = upload.Commit();
//   build = client->WaitForBuild(build->id);
//
//   absl::StatusOr<plbf::Answers> answers = client->Query("blocklist", batch);
//
// Failures are statuses with gRPC's codes, and messages that name the field and the mend.

#ifndef PLBF_CLIENT_H_
#define PLBF_CLIENT_H_

#include <chrono>
#include <cstdint>
#include <functional>
#include <iosfwd>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "plbf/analysis.h"
#include "plbf/build.h"
#include "plbf/filter_info.h"
#include "plbf/plan.h"
#include "plbf/query.h"
#include "plbf/query_stream.h"
#include "plbf/watched_filter.h"

namespace plbf {

namespace internal {
class Servers;
}  // namespace internal

// Files in PEM, which are read when the client is created.
struct TlsOptions {
  std::string ca_file;  // If empty, the system's authorities are trusted.
  // Both or neither: for a server that asks for a certificate.
  std::string cert_file;
  std::string key_file;
};

struct ClientOptions {
  // One daemon, or replicas of one cluster with commas between them. Calls are spread over those,
  // and go to another if one fails or is silent for 2 seconds (5 for a write). An upload, an
  // import, an export, a drop, a rollback or a compaction goes to one that is serving, and is not
  // repeated.
  std::string server = "127.0.0.1:50051";
  // For each call that should be quick. Plans, uploads, waits and work on versions take as long as
  // they need, and fail if the server stops answering pings.
  std::chrono::milliseconds timeout = std::chrono::seconds(30);

  std::optional<TlsOptions> tls;
  // Sent with every call. Without `tls` it crosses the network in the clear.
  std::string token;
};

struct ExportOptions {
  // Adds 24 bytes a key, and makes the file a full backup from which compaction still works.
  bool with_records = false;
};

// The keys of one build, on their way to the server. Nothing is built before Commit(), so to give
// up, destroy this. Not thread-safe.
//
// Either every key and non-key has a score from 0 to 1, or none has. A failure is kept: all later
// calls do nothing, and Commit() returns it.
class BuildUpload {
 public:
  BuildUpload(BuildUpload&& other) noexcept;
  BuildUpload& operator=(BuildUpload&& other) noexcept;
  ~BuildUpload();

  // Any 0 to 65,536 bytes, which are copied. Repeats are harmless.
  void AddKey(std::string_view key, std::optional<double> score = std::nullopt);
  // An example of the traffic that should be answered "no". One that is also a key is a key.
  void AddNonKey(std::string_view non_key, std::optional<double> score = std::nullopt);
  // A non-key of which only the score is known. Each counts as distinct.
  void AddNonKeyScore(double score);

  // The failure so far, if any. Checking it saves reading the rest of a large input in vain.
  const absl::Status& status() const;

  // Returns the build once it is queued. Call it once.
  absl::StatusOr<BuildInfo> Commit();

 private:
  friend class Client;
  class Stream;
  BuildUpload(std::shared_ptr<const internal::Servers> servers, std::string_view filter,
              const BuildOptions& options);

  std::unique_ptr<Stream> stream_;
};

// Thread-safe. Copies are cheap, and share their connections. In a cluster, queries see what this
// client and its copies have added, removed, rolled back, imported, or built and waited for.
class Client {
 public:
  // Connects at the first call, and again whenever the connection is lost.
  static absl::StatusOr<Client> Create(const ClientOptions& options = {});

  // Succeeds if a server is serving, and not shutting down. Needs no token.
  absl::Status CheckHealth() const;

  // A batch of any size. `scores` has one for each key if the filter's scoring is kCaller.
  absl::StatusOr<Answers> Query(std::string_view filter, std::span<const std::string_view> keys,
                                std::span<const double> scores = {},
                                const QueryOptions& options = {}) const;

  QueryStream StartQueries(std::string_view filter, const QueryOptions& options = {}) const;

  // Both return once the change is stored and visible to queries, and try again within the timeout
  // if the connection breaks. An add needs scores where a query does. A batch above a megabyte is
  // written in parts, so after a failure some of it may be in; sending it again is harmless.
  absl::StatusOr<Position> AddKeys(std::string_view filter, std::span<const std::string_view> keys,
                                   std::span<const double> scores = {},
                                   const ChangeOptions& options = {}) const;
  absl::StatusOr<Position> RemoveKeys(std::string_view filter,
                                      std::span<const std::string_view> keys,
                                      const ChangeOptions& options = {}) const;

  // Returns once this process has a copy of the filter.
  absl::StatusOr<WatchedFilter> Watch(std::string_view filter,
                                      const WatchOptions& options = {}) const;

  // Regions, rates and size from histograms alone. Nothing is built.
  absl::StatusOr<Plan> PlanFilter(const Histogram& histogram,
                                  const PlanOptions& options = {}) const;

  // Begins a filter, or its next version. The serving version stays until the build succeeds.
  // Adds and removes that are made once this has returned are applied on top of the new version.
  BuildUpload StartBuild(std::string_view filter, const BuildOptions& options = {}) const;
  // Returns the build once it has succeeded. If it fails or is cancelled, returns its error.
  // `on_change` runs on the calling thread.
  absl::StatusOr<BuildInfo> WaitForBuild(
      std::string_view id, const std::function<void(const BuildInfo&)>& on_change = nullptr) const;
  absl::StatusOr<BuildInfo> GetBuild(std::string_view id) const;
  // Newest first: of one filter, or of all if `filter` is empty.
  absl::StatusOr<std::vector<BuildInfo>> ListBuilds(std::string_view filter = {}) const;
  // Returns the cancelled build, or kFailedPrecondition if it has already succeeded or failed.
  absl::StatusOr<BuildInfo> CancelBuild(std::string_view id) const;

  absl::StatusOr<FilterInfo> GetFilter(std::string_view name) const;
  // Reads all its records, so it takes about as long as an export with them.
  absl::StatusOr<Analysis> AnalyzeFilter(std::string_view name) const;
  // By name.
  absl::StatusOr<std::vector<FilterInfo>> ListFilters() const;
  // Deletes all its versions, and cancels its unfinished builds.
  absl::Status DeleteFilter(std::string_view name) const;

  // At most three, oldest first.
  absl::StatusOr<std::vector<VersionInfo>> ListVersions(std::string_view filter) const;

  // Puts a kept version in service, with all adds and removes since its upload began. By default,
  // the one that the serving version replaced, or else the one before it.
  absl::StatusOr<FilterInfo> ActivateVersion(std::string_view filter,
                                             std::optional<uint64_t> version = std::nullopt) const;

  // Folds the pending changes in now. The server also does this by itself.
  absl::StatusOr<FilterInfo> CompactFilter(std::string_view name) const;

  // Writes the serving version and its pending changes. What a failure leaves in `file` is refused
  // by every reader.
  absl::Status ExportFilter(std::string_view name, std::ostream& file,
                            const ExportOptions& options = {}) const;

  // Makes an exported file a filter, or its next version.
  absl::StatusOr<FilterInfo> ImportFilter(std::string_view name, std::istream& file) const;

 private:
  explicit Client(std::shared_ptr<const internal::Servers> servers);

  std::shared_ptr<const internal::Servers> servers_;
};

}  // namespace plbf

#endif  // PLBF_CLIENT_H_
