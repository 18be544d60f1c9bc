#ifndef PLBF_CORE_CHANGES_CHANGE_H_
#define PLBF_CORE_CHANGES_CHANGE_H_

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <utility>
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
#include "core/keys/listing.h"

namespace plbf {

// One write, which either adds or removes some keys. It holds hashes, never raw keys.
struct Change {
  void Write(ByteWriter& writer) const;
  // The result is meaningful only if the reader has not failed.
  static Change Read(ByteReader& reader);

  // Makes a removal from one version an ordinary removal, or a change of kind kNone.
  void ResolveFor(uint64_t version) {
    if (only_version != 0 && std::exchange(only_version, 0) != version) kind = ChangeKind::kNone;
  }

  // What it does to ordinary answers. Another source may have the keys that one source loses.
  ChangeKind effect() const { return source.empty() ? kind : ChangeKind::kNone; }

  // The result refers to this change's texts.
  ListingEdit EditIn(const Sources& sources) const;

  // Writes only what ordinary answers need, which may be nothing. It keeps an add's expiry too, so
  // that an import does not make the add permanent.
  void WriteEffect(ByteWriter& writer) const;

  // The same change to `count` of the keys.
  Change Slice(size_t first, size_t count) const {
    const auto slice = [&](const auto& all) {
      return all.empty() ? all : std::vector(all.begin() + first, all.begin() + first + count);
    };
    return {kind,        slice(hashes), scorer_id, slice(scores), add_time,
            expire_time, note,          added_by,  source,        only_version};
  }

  ChangeKind kind = ChangeKind::kAdd;
  std::vector<KeyHash> hashes;
  uint64_t scorer_id = 0;
  std::vector<double> scores;  // A score for each hash, or empty if `scorer_id` is 0.

  // Of an add. See Addition.
  Micros add_time = 0;
  Micros expire_time = kNoExpiry;
  std::string note;
  std::string added_by;

  // A removal may be limited to one source, or to one version. The second kind is for keys that
  // have lost their last source there, so that ordinary queries need not wait for a compaction.
  std::string source;
  uint64_t only_version = 0;
};

using ChangeVisitor = std::function<absl::Status(const Change&)>;

// Passes a sequence of changes to a visitor in order, and stops at the first failure.
using ChangeSource = std::function<absl::Status(const ChangeVisitor&)>;

// Validates a batch, and hashes and scores it with a version's rules and scorer. A removal needs no
// scores, and neither does an add that names another model.
absl::StatusOr<Change> MakeChange(ChangeKind kind, KeyBatch batch, const KeyRules& rules,
                                  const Scorer& scorer);

// Change::Write or Change::WriteEffect.
using ChangeWriter = void (Change::*)(ByteWriter&) const;

absl::StatusOr<uint64_t> CountStoredBytes(const ChangeSource& changes,
                                          ChangeWriter write = &Change::Write);

// Writes the changes as one frame. `stored_bytes` is from CountStoredBytes().
absl::Status WriteChanges(const ChangeSource& changes, uint64_t stored_bytes, ByteSink sink,
                          ChangeWriter write = &Change::Write);

// An empty blob holds no changes. The visited changes are valid only if this call succeeds.
absl::Status ReadChanges(const Blob& blob, const ChangeVisitor& visit);

}  // namespace plbf

#endif  // PLBF_CORE_CHANGES_CHANGE_H_
