#ifndef PLBF_CORE_CHANGES_CHANGE_H_
#define PLBF_CORE_CHANGES_CHANGE_H_

#include <cstdint>
#include <functional>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/bytes/blob.h"
#include "core/bytes/byte_reader.h"
#include "core/bytes/byte_writer.h"
#include "core/filter/scorer.h"
#include "core/keys/change_table.h"
#include "core/keys/key_batch.h"
#include "core/keys/key_hash.h"
#include "core/keys/key_rules.h"

namespace plbf {

// One write, which either adds or removes some keys. It holds hashes, never raw keys.
struct Change {
  void Write(ByteWriter& writer) const;
  // The result is meaningful only if the reader has not failed.
  static Change Read(ByteReader& reader);

  ChangeKind kind = ChangeKind::kAdd;
  std::vector<KeyHash> hashes;
  uint64_t scorer_id = 0;
  std::vector<double> scores;  // A score for each hash, or empty if `scorer_id` is 0.
};

using ChangeVisitor = std::function<absl::Status(const Change&)>;

// Passes a sequence of changes to a visitor in order, and stops at the first failure.
using ChangeSource = std::function<absl::Status(const ChangeVisitor&)>;

// Validates a batch, and hashes and scores it with a version's rules and scorer. A removal needs no
// scores, and neither does an add that names another model.
absl::StatusOr<Change> MakeChange(ChangeKind kind, KeyBatch batch, const KeyRules& rules,
                                  const Scorer& scorer);

// The sum of the changes' StoredBytes().
absl::StatusOr<uint64_t> CountStoredBytes(const ChangeSource& changes);

// Writes the changes as one frame. `stored_bytes` is from CountStoredBytes().
absl::Status WriteChanges(const ChangeSource& changes, uint64_t stored_bytes, ByteSink sink);

// An empty blob holds no changes. The visited changes are valid only if this call succeeds.
absl::Status ReadChanges(const Blob& blob, const ChangeVisitor& visit);

}  // namespace plbf

#endif  // PLBF_CORE_CHANGES_CHANGE_H_
