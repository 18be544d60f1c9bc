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

// One write: some keys added, or some removed. Nothing in it is a raw key.
struct Change {
  void Write(ByteWriter& writer) const;
  // The result is meaningful only if the reader has not failed.
  static Change Read(ByteReader& reader);

  ChangeKind kind = ChangeKind::kAdd;
  std::vector<KeyHash> hashes;
  uint64_t scorer_id = 0;
  std::vector<double> scores;  // One for each hash, unless the scorer's id is 0.
};

using ChangeVisitor = std::function<absl::Status(const Change&)>;

// Shows some changes to a visitor in their order, and stops at the first failure.
using ChangeSource = std::function<absl::Status(const ChangeVisitor&)>;

// Checks a batch, and hashes and scores it as a version would. A removal needs no scores.
absl::StatusOr<Change> MakeChange(ChangeKind kind, KeyBatch batch, const KeyRules& rules,
                                  const Scorer& scorer);

// A frame of changes. `stored_bytes` is the sum of their StoredBytes().
absl::Status WriteChanges(const ChangeSource& changes, uint64_t stored_bytes, ByteSink sink);

// An empty blob holds none. What was visited counts only if this succeeds.
absl::Status ReadChanges(const Blob& blob, const ChangeVisitor& visit);

}  // namespace plbf

#endif  // PLBF_CORE_CHANGES_CHANGE_H_
