#ifndef PLBF_WATCHED_FILTER_H_
#define PLBF_WATCHED_FILTER_H_

// A copy of a server's filter, held in this process and kept up to date. Client::Watch() creates
// it.
//
//   absl::StatusOr<plbf::WatchedFilter> filter =
//       client->Watch("blocklist", {.sampled_keys_per_second = 200});
//   absl::StatusOr<plbf::Answers> answers = filter->Query(batch);

#include <chrono>
#include <cstddef>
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
  // Queries fail with kUnavailable while staleness() exceeds this. At least two seconds, or else
  // zero or unset for no limit.
  std::optional<std::chrono::milliseconds> max_staleness = std::chrono::minutes(5);
  // Each second, sends the server up to this many of the keys that were queried in that second, so
  // that it can measure the rate and plan again. Those keys leave the process. 200 is enough, and
  // the limit is 10,000.
  size_t sampled_keys_per_second = 0;
};

// A background thread receives changes and new versions, and resumes after a lost connection.
// During an outage, queries are answered from the last copy, for `max_staleness`. Thread-safe.
// WatchedFilter objects are cheap to copy and share one watch, which ends when the last of them is
// destroyed.
class WatchedFilter {
 public:
  // Answers as the server did at the position given in the result. After the filter is dropped,
  // fails with kNotFound until a filter of the same name is built.
  //
  // Only two kinds of query wait for the network, and fail if the server cannot answer. An exact
  // query sends the keys that could be listed. A query with another model id sends all keys.
  absl::StatusOr<Answers> Query(std::span<const std::string_view> keys,
                                std::span<const double> scores = {},
                                const QueryOptions& options = {}) const;

  // The same for one key. Concurrent confirmations share calls, as in Client::Contains().
  absl::StatusOr<bool> Contains(std::string_view key, std::optional<double> score = std::nullopt,
                                const QueryOptions& options = {}) const;

  // Returns once the copy has the changes up to `position`, such as that of the caller's own write.
  // Fails with kDeadlineExceeded after `timeout`, or with kDataLoss if that write has been lost.
  absl::Status WaitFor(Position position, std::chrono::milliseconds timeout) const;

  // The copy contains everything that the server had this long ago. The value stays under a second
  // while the server can be reached.
  std::chrono::milliseconds staleness() const;

  // OK while the watch is running, and otherwise the reason for the interruption.
  absl::Status status() const;

 private:
  friend class Client;

  explicit WatchedFilter(std::shared_ptr<internal::Watcher> watcher);

  std::shared_ptr<internal::Watcher> watcher_;
};

}  // namespace plbf

#endif  // PLBF_WATCHED_FILTER_H_
