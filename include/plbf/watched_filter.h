#ifndef PLBF_WATCHED_FILTER_H_
#define PLBF_WATCHED_FILTER_H_

// A server's filter, held in this process and kept up to date. Client::Watch() makes one.
//
//   absl::StatusOr<plbf::WatchedFilter> filter = client->Watch("blocklist");
//   absl::StatusOr<plbf::Answers> answers = filter->Query(batch);

#include <chrono>
#include <memory>
#include <optional>
#include <span>
#include <string_view>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "plbf/filter_info.h"
#include "plbf/query.h"

namespace plbf {

namespace internal {
class Watcher;
}  // namespace internal

struct WatchOptions {
  // Past this staleness, queries fail with kUnavailable. At least two seconds, if set.
  std::optional<std::chrono::milliseconds> max_staleness;
};

// A thread of its own takes changes and new versions as they come, and resumes after a lost
// connection. Meanwhile the last copy answers. Thread-safe. Copies are cheap and share the watch,
// which ends with the last of them.
class WatchedFilter {
 public:
  // Answers as the server did at the position that the result names. Never waits for the network.
  // Fails with kNotFound from when the filter is dropped until one of its name is built.
  absl::StatusOr<Answers> Query(std::span<const std::string_view> keys,
                                std::span<const double> scores = {},
                                const QueryOptions& options = {}) const;

  // Returns once the copy has the changes up to `position`, such as that of one's own write. Fails
  // with kDeadlineExceeded if it does not have them in time.
  absl::Status WaitFor(Position position, std::chrono::milliseconds timeout) const;

  // The copy has all that the server had this long ago. It stays under a second while the server
  // can be reached.
  std::chrono::milliseconds staleness() const;

  // Why the watch is interrupted, if it is.
  absl::Status status() const;

 private:
  friend class Client;

  explicit WatchedFilter(std::shared_ptr<internal::Watcher> watcher);

  std::shared_ptr<internal::Watcher> watcher_;
};

}  // namespace plbf

#endif  // PLBF_WATCHED_FILTER_H_
