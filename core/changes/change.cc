#include "core/changes/change.h"

#include <algorithm>
#include <span>
#include <utility>

#include "core/bytes/frame.h"
#include "core/filter/query.h"
#include "core/status/status.h"

namespace plbf {
namespace {

constexpr FrameKind kChangesFrame = {"PLBC", "list of changes"};

static_assert(sizeof(KeyHash) == 16, "hashes are stored as they lie in memory");

}  // namespace

void Change::Write(ByteWriter& writer) const {
  writer.Byte(static_cast<uint8_t>(kind));
  writer.Word(scorer_id);
  writer.Varint(hashes.size());
  writer.Array(std::span(hashes));
  writer.Array(std::span(scores));
}

Change Change::Read(ByteReader& reader) {
  Change change;
  change.kind = static_cast<ChangeKind>(reader.Varint(1, 2, "a change's kind"));
  change.scorer_id = reader.Word();
  change.hashes.resize(reader.Varint(1, reader.remaining() / sizeof(KeyHash), "a change's length"));
  change.scores.resize(change.scorer_id == 0 ? 0 : change.hashes.size());
  reader.Array(std::span(change.hashes));
  reader.Array(std::span(change.scores));
  reader.Require(std::all_of(change.scores.begin(), change.scores.end(), IsScore), "a score");
  return change;
}

absl::StatusOr<Change> MakeChange(ChangeKind kind, KeyBatch batch, const KeyRules& rules,
                                  const Scorer& scorer) {
  const bool adds = kind == ChangeKind::kAdd;
  if (adds && IsOtherModel(rules, scorer.by_caller, batch.model_id)) {
    // Store the scores under the model that the caller names. A version with that model can use
    // them, and any other makes the keys strays.
    PLBF_RETURN_IF_ERROR(ValidateModelId(batch.model_id));
    KeyRules theirs = rules;
    theirs.model_id = batch.model_id;
    const bool has_scores = scorer.by_caller && !batch.scores.empty();
    return MakeChange(kind, batch, theirs,
                      Scorer::Of(scorer.model, has_scores, theirs, /*fallback_id=*/0));
  }
  PLBF_RETURN_IF_ERROR(adds ? CheckBatch(batch, rules, scorer.by_caller) : ValidateBatch(batch));
  const CanonicalKeys canonical(batch, rules, CanonicalKeys::kEntries);
  PLBF_RETURN_IF_ERROR(canonical.CheckEntries());
  const KeyTypeTraits& traits = rules.traits();
  Change change = {.kind = kind, .scorer_id = adds ? scorer.id : 0};
  for (size_t i = 0; i < batch.keys.size(); ++i) {
    change.hashes.push_back(traits.HashOf(canonical.batch().keys[i]));
    if (change.scorer_id != 0) change.scores.push_back(scorer.ScoreOf(canonical.batch(), i));
  }
  return change;
}

absl::StatusOr<uint64_t> CountStoredBytes(const ChangeSource& changes) {
  uint64_t bytes = 0;
  PLBF_RETURN_IF_ERROR(changes([&](const Change& change) {
    bytes += StoredBytes(change);
    return absl::OkStatus();
  }));
  return bytes;
}

absl::Status WriteChanges(const ChangeSource& changes, uint64_t stored_bytes, ByteSink sink) {
  return WriteFrame(kChangesFrame, stored_bytes, std::move(sink), [&](ByteWriter& writer) {
    return changes([&](const Change& change) {
      change.Write(writer);
      return writer.status();
    });
  });
}

absl::Status ReadChanges(const Blob& blob, const ChangeVisitor& visit) {
  if (blob.size == 0) return absl::OkStatus();
  absl::Status visited;
  const absl::Status read =
      ReadFrame(kChangesFrame, blob.open(), blob.size, [&](ByteReader& reader) {
        while (BodyHasMore(reader) && visited.ok()) {
          const Change change = Change::Read(reader);
          if (reader.status().ok()) visited = visit(change);
        }
      });
  return visited.ok() ? read : visited;
}

}  // namespace plbf
