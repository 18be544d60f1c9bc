// The two forms of an allowlist in an exported file. A file with records has the keys, so that an
// import can restore the list. Any other file has only the hashes.

#ifndef PLBF_CORE_CHANGES_ALLOWLIST_FILE_H_
#define PLBF_CORE_CHANGES_ALLOWLIST_FILE_H_

#include <span>
#include <string>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/bytes/blob.h"
#include "core/bytes/byte_writer.h"
#include "core/changes/change.h"
#include "core/changes/export_file.h"
#include "core/keys/allowlist.h"

namespace plbf {

absl::Status WriteAllowlistKeys(std::span<const std::string> keys, ByteSink sink);
// An empty blob holds no keys.
absl::StatusOr<std::vector<std::string>> ReadAllowlistKeys(const Blob& blob);

absl::Status WriteAllowlistHashes(const Allowlist& allowlist, ByteSink sink);
// Visits the file's changes like ReadChanges(), and returns the allowlist that it has as hashes.
absl::StatusOr<Allowlist> ReadChangesAndAllowlist(const ExportBlobs& file,
                                                  const ChangeVisitor& visit);

}  // namespace plbf

#endif  // PLBF_CORE_CHANGES_ALLOWLIST_FILE_H_
