#include "core/changes/change.h"

#include <algorithm>
#include <span>
#include <utility>

#include "core/bytes/frame.h"
#include "core/filter/query.h"
#include "core/keys/names.h"
#include "core/status/status.h"

namespace plbf {
namespace {

constexpr FrameKind kChangesFrame = {"PLBC", "list of changes"};

static_assert(sizeof(KeyHash) == 16, "hashes are stored as they lie in memory");

// The first byte of a stored change says what follows its keys. Never renumber.
enum ChangeForm : uint8_t {
  kPlainAdd = 1,
  kPlainRemoval = 2,
  kDescribedAdd = 3,
  kRemovalFromSource = 4,
  kRemovalFromVersion = 5,
};

ChangeForm FormOf(const Change& change) {
  if (change.kind == ChangeKind::kAdd) return change.add_time == 0 ? kPlainAdd : kDescribedAdd;
  if (!change.source.empty()) return kRemovalFromSource;
  return change.only_version == 0 ? kPlainRemoval : kRemovalFromVersion;
}

void WriteKeysOf(const Change& change, ChangeForm form, ByteWriter& writer) {
  writer.Byte(form);
  writer.Word(change.scorer_id);
  writer.Varint(change.hashes.size());
  writer.Array(std::span(change.hashes));
  writer.Array(std::span(change.scores));
}

void WriteAddition(const Addition& addition, ByteWriter& writer) {
  writer.Word(addition.add_time);
  writer.Word(addition.expire_time);
  writer.Text(addition.note);
  writer.Text(addition.added_by);
}

}  // namespace

void Change::Write(ByteWriter& writer) const {
  if (kind == ChangeKind::kNone) return;
  const ChangeForm form = FormOf(*this);
  WriteKeysOf(*this, form, writer);
  if (form == kDescribedAdd) WriteAddition({add_time, expire_time, note, added_by}, writer);
  if (form == kRemovalFromSource) writer.Text(source);
  if (form == kRemovalFromVersion) writer.Varint(only_version);
}

void Change::WriteEffect(ByteWriter& writer) const {
  if (effect() == ChangeKind::kNone) return;
  if (expire_time == kNoExpiry) {
    WriteKeysOf(*this, kind == ChangeKind::kAdd ? kPlainAdd : kPlainRemoval, writer);
    return;
  }
  WriteKeysOf(*this, kDescribedAdd, writer);
  WriteAddition({add_time, expire_time}, writer);
}

ListingEdit Change::EditIn(const Sources& sources) const {
  if (kind == ChangeKind::kAdd)
    return {.addition = Addition{add_time, expire_time, note, added_by}};
  if (source.empty()) return {.removes = kAllSources, .removes_addition = true};
  return {.removes = sources.Find(source), .removes_addition = source == kAddedSource};
}

Change Change::Read(ByteReader& reader) {
  Change change;
  const uint64_t form = reader.Varint(kPlainAdd, kRemovalFromVersion, "a change's kind");
  change.kind = form == kPlainAdd || form == kDescribedAdd ? ChangeKind::kAdd : ChangeKind::kRemove;
  change.scorer_id = reader.Word();
  change.hashes.resize(reader.Varint(1, reader.remaining() / sizeof(KeyHash), "a change's length"));
  change.scores.resize(change.scorer_id == 0 ? 0 : change.hashes.size());
  reader.Array(std::span(change.hashes));
  reader.Array(std::span(change.scores));
  reader.Require(std::all_of(change.scores.begin(), change.scores.end(), IsScore), "a score");
  if (form == kDescribedAdd) {
    change.add_time = static_cast<Micros>(reader.Word());
    change.expire_time = static_cast<Micros>(reader.Word());
    reader.Require(change.add_time > 0 && change.expire_time > 0, "an add's time");
    change.note = reader.Text(kMaxNoteBytes);
    change.added_by = reader.Text(kMaxNoteBytes);
  }
  if (form == kRemovalFromSource) {
    change.source = reader.Text(kMaxNameBytes);
    reader.Require(!change.source.empty(), "a removal's source");
  }
  if (form == kRemovalFromVersion) change.only_version = reader.Varint();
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

absl::StatusOr<uint64_t> CountStoredBytes(const ChangeSource& changes, ChangeWriter write) {
  ByteWriter counter;
  PLBF_RETURN_IF_ERROR(changes([&](const Change& change) {
    (change.*write)(counter);
    return absl::OkStatus();
  }));
  return counter.size();
}

absl::Status WriteChanges(const ChangeSource& changes, uint64_t stored_bytes, ByteSink sink,
                          ChangeWriter write) {
  return WriteFrame(kChangesFrame, stored_bytes, std::move(sink), [&](ByteWriter& writer) {
    return changes([&](const Change& change) {
      (change.*write)(writer);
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
          reader.Require(change.only_version == 0, "a change's kind");
          if (reader.status().ok()) visited = visit(change);
        }
      });
  return visited.ok() ? read : visited;
}

}  // namespace plbf
