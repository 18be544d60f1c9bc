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
// Failures are statuses with gRPC's codes. The message says which field is wrong and how to fix it.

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

// Paths of PEM files, which are read when the client is created.
struct TlsOptions {
  std::string ca_file;  // If empty, the system's certificate authorities are trusted.
  // Set both or neither. They are for a server that requires a client certificate.
  std::string cert_file;
  std::string key_file;
};

struct ClientOptions {
  // The address of one daemon, or the comma-separated addresses of replicas of one cluster. Calls
  // are spread over the replicas, and fail over if a replica fails or does not answer for 2 seconds
  // (5 for a write). An upload, import, export, drop, rollback or compaction goes to a replica that
  // is serving, and is not retried.
  std::string server = "127.0.0.1:50051";
  // The deadline of each short call. Plans, uploads, waits and operations on versions have no
  // deadline, and fail if the server stops answering pings.
  std::chrono::milliseconds timeout = std::chrono::seconds(30);

  std::optional<TlsOptions> tls;
  // Sent with every call. Without `tls` the token crosses the network unencrypted.
  std::string token;
};

struct ExportOptions {
  // Adds 24 bytes per key, and makes the file a full backup that can be compacted after an import.
  bool with_records = false;
};

struct ImportOptions {
  ShrinkOptions shrink;
};

// Streams the keys of one build to the server. Nothing is built before Commit(), so destroying the
// upload abandons the build. Not thread-safe.
//
// Either every key and non-key has a score from 0 to 1, or none has. After a failure, all later
// calls do nothing, and Commit() returns that failure.
class BuildUpload {
 public:
  BuildUpload(BuildUpload&& other) noexcept;
  BuildUpload& operator=(BuildUpload&& other) noexcept;
  ~BuildUpload();

  // The keys that follow replace this source. Keys before the first call replace "default". A name
  // is like a filter's, and a filter has at most 64 sources besides "added".
  void StartSource(std::string_view name);

  // A key is any string of 0 to 65,536 bytes, and is copied. Duplicates are harmless.
  void AddKey(std::string_view key, std::optional<double> score = std::nullopt);
  // Adds an example of the traffic that should be answered "no". A non-key that is also added as a
  // key counts as a key.
  void AddNonKey(std::string_view non_key, std::optional<double> score = std::nullopt);
  // Adds a non-key of which only the score is known. Each call counts as a distinct non-key.
  void AddNonKeyScore(double score);

  // The first failure, if any. Check it to avoid reading the rest of a large input after a failure.
  const absl::Status& status() const;

  // Returns the build once it is queued. Call Commit() only once.
  absl::StatusOr<BuildInfo> Commit();

 private:
  friend class Client;
  class Stream;
  BuildUpload(std::shared_ptr<const internal::Servers> servers, std::string_view filter,
              const BuildOptions& options);

  std::unique_ptr<Stream> stream_;
};

// Thread-safe. Copies are cheap, and share their connections. Queries see what this client and its
// copies have added, removed, rolled back, imported, or built and waited for. If a restore has lost
// such a write, they fail with kDataLoss until the client's next write to that filter.
class Client {
 public:
  // Connects at the first call, and again whenever the connection is lost.
  static absl::StatusOr<Client> Create(const ClientOptions& options = {});

  // Succeeds if a server is serving, and not shutting down. Needs no token.
  absl::Status CheckHealth() const;

  // Takes a batch of any size. If the filter's scoring is kCaller, `scores` must have a score for
  // each key.
  absl::StatusOr<Answers> Query(std::string_view filter, std::span<const std::string_view> keys,
                                std::span<const double> scores = {},
                                const QueryOptions& options = {}) const;

  // Asks about one key. False is certain; true may be a false positive, unless `options.exact`.
  //
  // Concurrent callers share calls, which is several times faster than a Query() each. A caller
  // that is alone is not delayed. Each caller has its own timeout, and its own errors.
  absl::StatusOr<bool> Contains(std::string_view filter, std::string_view key,
                                std::optional<double> score = std::nullopt,
                                const QueryOptions& options = {}) const;

  QueryStream StartQueries(std::string_view filter, const QueryOptions& options = {}) const;

  // Both return once the change is stored and visible to queries, and retry within the timeout if
  // the connection breaks. An add needs scores whenever a query does. A batch above a megabyte is
  // written in parts, so after a failure some parts may have been applied. Sending the batch again
  // is harmless.
  absl::StatusOr<Position> AddKeys(std::string_view filter, std::span<const std::string_view> keys,
                                   std::span<const double> scores = {},
                                   const ChangeOptions& options = {}) const;
  absl::StatusOr<Position> RemoveKeys(std::string_view filter,
                                      std::span<const std::string_view> keys,
                                      const ChangeOptions& options = {}) const;

  // A key on a filter's allowlist is answered "no", whatever is built or added, until it is taken
  // off. The server stores these keys themselves. Both return as AddKeys() does. They fail with
  // kResourceExhausted if the list is full.
  absl::StatusOr<Position> AddToAllowlist(std::string_view filter,
                                          std::span<const std::string_view> keys,
                                          const ChangeOptions& options = {}) const;
  absl::StatusOr<Position> RemoveFromAllowlist(std::string_view filter,
                                               std::span<const std::string_view> keys,
                                               const ChangeOptions& options = {}) const;
  // Returns the keys in ascending order. They are in lower case if the filter ignores case.
  absl::StatusOr<std::vector<std::string>> ListAllowlist(std::string_view filter) const;

  // Returns once this process has a copy of the filter.
  absl::StatusOr<WatchedFilter> Watch(std::string_view filter,
                                      const WatchOptions& options = {}) const;

  // Computes regions, rates and size from histograms alone. Nothing is built.
  absl::StatusOr<Plan> PlanFilter(const Histogram& histogram,
                                  const PlanOptions& options = {}) const;

  // Starts an upload for a new filter, or for its next version. The serving version stays until the
  // build succeeds. The new version keeps the added keys and the sources that the upload does not
  // name. Removes made after this call returns apply to it too.
  BuildUpload StartBuild(std::string_view filter, const BuildOptions& options = {}) const;
  // Returns the build once it has succeeded, or the build's error if it fails or is cancelled.
  // `on_change` runs on the calling thread.
  absl::StatusOr<BuildInfo> WaitForBuild(
      std::string_view id, const std::function<void(const BuildInfo&)>& on_change = nullptr) const;
  absl::StatusOr<BuildInfo> GetBuild(std::string_view id) const;
  // Returns the builds of one filter, or of all filters if `filter` is empty, newest first.
  absl::StatusOr<std::vector<BuildInfo>> ListBuilds(std::string_view filter = {}) const;
  // Returns the cancelled build, or kFailedPrecondition if it has already succeeded or failed.
  absl::StatusOr<BuildInfo> CancelBuild(std::string_view id) const;

  absl::StatusOr<FilterInfo> GetFilter(std::string_view name) const;
  // Reads all of the filter's records, so it takes about as long as an export with records.
  absl::StatusOr<Analysis> AnalyzeFilter(std::string_view name) const;
  // Sorted by name.
  absl::StatusOr<std::vector<FilterInfo>> ListFilters() const;
  // Deletes all versions of the filter, and cancels its unfinished builds.
  absl::Status DeleteFilter(std::string_view name) const;

  // Returns the kept versions, oldest first. There are at most three.
  absl::StatusOr<std::vector<VersionInfo>> ListVersions(std::string_view filter) const;

  // Makes a kept version the serving version, and applies all adds and removes since its upload
  // began. The default is the version that the serving version replaced, or else the version before
  // it.
  absl::StatusOr<FilterInfo> ActivateVersion(std::string_view filter,
                                             std::optional<uint64_t> version = std::nullopt) const;

  // Merges the pending changes into the snapshot now. The server also does this automatically.
  absl::StatusOr<FilterInfo> CompactFilter(std::string_view name) const;

  // Writes the serving version, its pending changes and the allowlist. A failure may leave a
  // partial file, which every reader rejects.
  absl::Status ExportFilter(std::string_view name, std::ostream& file,
                            const ExportOptions& options = {}) const;

  // Creates a filter, or its next version, from an exported file. If the file has an allowlist,
  // that replaces the filter's. A file without records cannot add keys to it, and removes them
  // instead.
  absl::StatusOr<FilterInfo> ImportFilter(std::string_view name, std::istream& file,
                                          const ImportOptions& options = {}) const;

 private:
  explicit Client(std::shared_ptr<const internal::Servers> servers);

  std::shared_ptr<const internal::Servers> servers_;
};

}  // namespace plbf

#endif  // PLBF_CLIENT_H_
