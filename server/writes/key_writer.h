#ifndef PLBF_SERVER_WRITES_KEY_WRITER_H_
#define PLBF_SERVER_WRITES_KEY_WRITER_H_

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/statusor.h>

#include "core/keys/change_table.h"
#include "core/keys/key_batch.h"
#include "plbf/filter_info.h"
#include "server/log/lease_manager.h"
#include "server/log/log.h"
#include "server/state/filter_table.h"
#include "server/state/serving_filter.h"

namespace plbf {

// See ChangeKeysRequest.
struct WriteDetails {
  std::optional<double> ttl_seconds;
  std::string note;
  std::string added_by;
  std::string source;
};

// Turns changes of keys, and of allowlists, into events. Thread-safe.
class KeyWriter {
 public:
  KeyWriter(Log& log, const FilterTable& filters, PendingLimits pending, AllowlistLimits allowlist)
      : log_(log), filters_(filters), pending_limits_(pending), allowlist_limits_(allowlist) {}

  // Returns once the change is durable, and visible to this replica's queries. A second write with
  // the same `request_id` changes nothing, and returns the offset of the first.
  absl::StatusOr<Position> Write(const std::string& filter, ChangeKind kind, KeyBatch batch,
                                 std::string_view request_id, const WriteDetails& details = {});

  // Removes keys from one version of the lease's filter, except for those that have changed since
  // the lease was acquired.
  absl::StatusOr<Position> RemoveFromVersion(const Lease& lease, uint64_t version,
                                             std::span<const KeyHash> hashes);

  // Likewise. kAdd puts the keys on the allowlist, and kRemove takes them off it.
  absl::StatusOr<Position> WriteAllowlist(const std::string& filter, ChangeKind kind,
                                          std::span<const std::string_view> keys,
                                          std::string_view request_id);
  // Fails if an allowlist of just these keys would exceed a limit.
  absl::Status CheckFitsAllowlist(std::span<const std::string_view> keys) const;

 private:
  absl::StatusOr<Position> TryWrite(const std::string& name, ChangeKind kind, KeyBatch batch,
                                    const std::string& request_id, const WriteDetails& details);
  absl::Status AddDetails(const WriteDetails& details, const FilterMetadata& filter,
                          Change& change);
  absl::StatusOr<Position> Propose(const FilterState& filter, const Change& change,
                                   const std::string& request_id, uint64_t digest, uint64_t lease);

  Log& log_;
  const FilterTable& filters_;
  const PendingLimits pending_limits_;
  const AllowlistLimits allowlist_limits_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_WRITES_KEY_WRITER_H_
