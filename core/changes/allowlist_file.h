// The two forms of an allowlist in an exported file. A file with records has the keys, in a frame
// of their own. Any other file has only the hashes, as a last, marked removal among its changes, so
// that a reader of release 0.1 gives the right answers too.

#ifndef PLBF_CORE_CHANGES_ALLOWLIST_FILE_H_
#define PLBF_CORE_CHANGES_ALLOWLIST_FILE_H_

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/bytes/blob.h"
#include "core/bytes/byte_writer.h"
#include "core/changes/change.h"
#include "core/keys/allowlist.h"

namespace plbf {

absl::Status WriteAllowlistKeys(std::span<const std::string> keys, ByteSink sink);
// An empty blob holds no keys.
absl::StatusOr<std::vector<std::string>> ReadAllowlistKeys(const Blob& blob);

// Returns `changes`, followed by the marked removal of the allowlist unless that is empty.
ChangeSource WithAllowlistRemoval(ChangeSource changes, const Allowlist& allowlist);
// The StoredBytes() of that removal, or 0.
uint64_t RemovalBytes(const Allowlist& allowlist);

// Like ReadChanges(), but returns a marked removal at the end instead of visiting it.
absl::StatusOr<Allowlist> ReadChangesAndAllowlist(const Blob& blob, const ChangeVisitor& visit);

}  // namespace plbf

#endif  // PLBF_CORE_CHANGES_ALLOWLIST_FILE_H_
