#include "server/replica/filter_files.h"

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include "core/bytes/blob.h"
#include "core/changes/allowlist_file.h"
#include "core/changes/change.h"
#include "core/changes/compaction.h"
#include "core/changes/recipe_file.h"
#include "core/filter/filter.h"
#include "core/filter/snapshot.h"
#include "core/keys/allowlist.h"
#include "core/keys/change_table.h"
#include "core/keys/key_rules.h"
#include "core/status/status.h"
#include "server/replica/score_check.h"
#include "server/state/filter_table.h"

namespace plbf {
namespace {

absl::Status CheckRemovalsCanReplaceAllowlist(const Blob& snapshot) {
  PLBF_ASSIGN_OR_RETURN(const Filter filter, ReadSnapshot(snapshot.open(), snapshot.size));
  if (!filter.levels) return absl::OkStatus();
  return absl::FailedPreconditionError(
      "the file has only the hashes of its allowlist, so the subdomains, URLs or networks on that "
      "list would match again; export it with records, or first put the same keys on this filter's "
      "allowlist");
}

absl::Status IgnoreChange(const Change& /*change*/) { return absl::OkStatus(); }

// Returns a frame of the file's changes, followed by ordinary removals of `rest`.
absl::StatusOr<std::string> RewriteChanges(const ExportBlobs& file, const Allowlist& rest) {
  if (!rest.empty()) PLBF_RETURN_IF_ERROR(CheckRemovalsCanReplaceAllowlist(file.version.snapshot));
  const ChangeSource rewritten = [&](const ChangeVisitor& visit) {
    PLBF_RETURN_IF_ERROR(ReadChangesAndAllowlist(file, visit).status());
    if (rest.empty()) return absl::OkStatus();
    return visit(
        {.kind = ChangeKind::kRemove, .hashes = {rest.hashes().begin(), rest.hashes().end()}});
  };
  PLBF_ASSIGN_OR_RETURN(const uint64_t bytes, CountStoredBytes(rewritten));
  std::string frame;
  if (bytes > 0) PLBF_RETURN_IF_ERROR(WriteChanges(rewritten, bytes, AppendTo(frame)));
  return frame;
}

// What an import does to the filter's allowlist.
struct AllowlistImport {
  std::vector<std::string> allow;
  std::vector<std::string> revoke;
  std::optional<std::string> changes;  // In place of the file's.
};

absl::StatusOr<AllowlistImport> PlanAllowlistImport(const Store& store, const std::string& filter,
                                                    const ExportBlobs& file) {
  AllowlistImport plan;
  PLBF_ASSIGN_OR_RETURN(plan.allow, ReadAllowlistKeys(file.allowlist_keys));
  PLBF_ASSIGN_OR_RETURN(const Allowlist hashes, ReadChangesAndAllowlist(file, IgnoreChange));
  if (!file.has_allowlist() && hashes.empty()) return plan;

  Allowlist current;
  if (const absl::StatusOr<FilterView> view = store.View(filter); view.ok()) {
    PLBF_ASSIGN_OR_RETURN(current, view->ReadAllowlist(&plan.revoke));
    const KeyType key_type = KeyRulesOf(view->metadata()).key_type;
    const Allowlist exported = hashes.With(Allowlist::OfKeys(plan.allow, key_type));
    std::erase_if(plan.revoke, [&](const std::string& key) {
      return exported.Contains(HashOfEntry(key, key_type));
    });
  } else if (!absl::IsNotFound(view.status())) {
    return view.status();
  }
  if (hashes.empty()) return plan;
  // A removal would still apply after its key is taken off the filter's allowlist.
  PLBF_ASSIGN_OR_RETURN(plan.changes, RewriteChanges(file, hashes.Without(current)));
  return plan;
}

absl::Status CheckImportedScores(const Replica& replica, const std::string& filter,
                                 const VersionBlobs& blobs, const ScratchFactory& new_scratch) {
  if (blobs.records.size == 0 || !replica.filters().Find(filter)) return absl::OkStatus();
  PLBF_ASSIGN_OR_RETURN(const Recipe recipe, ReadRecipe(blobs.recipe));
  if (!recipe.scorer.by_caller) return absl::OkStatus();
  const auto changes = [&](const ChangeVisitor& visit) {
    return ReadChanges(blobs.changes, visit);
  };
  PLBF_ASSIGN_OR_RETURN(const CountedRecords merged,
                        MergeChanges(recipe, {blobs, changes}, {.new_scratch = new_scratch}));
  std::vector<std::string> warnings;
  PLBF_RETURN_IF_ERROR(
      CheckScoresAreKept(replica.store(), filter, recipe, merged.records(), {}, warnings));
  for (const std::string& warning : warnings) spdlog::warn("filter '{}': {}", filter, warning);
  return absl::OkStatus();
}

}  // namespace

absl::Status ExportFile(const FilterView& view, bool with_records, const ByteSink& sink) {
  const VersionMetadata& version = ServingVersion(view.metadata());
  const VersionBlobs blobs = view.BlobsOf(version);
  std::vector<std::string> keys;
  PLBF_ASSIGN_OR_RETURN(const Allowlist allowlist,
                        view.ReadAllowlist(with_records ? &keys : nullptr));
  // A list that has been emptied is written too, so that an import revokes its former keys.
  const bool has_allowlist = view.allowlist().revision() > 0;
  std::string frame;
  if (!with_records) {
    if (has_allowlist) PLBF_RETURN_IF_ERROR(WriteAllowlistHashes(allowlist, AppendTo(frame)));
    return WriteExport({.version = {blobs.snapshot}, .allowlist_hashes = BlobOf(frame)},
                       view.Pending(version), sink);
  }
  if (!HasRecords(version)) {
    return absl::FailedPreconditionError(
        "with_records is set, but this version was imported without any");
  }
  if (has_allowlist)
    PLBF_RETURN_IF_ERROR(WriteAllowlistKeys(std::exchange(keys, {}), AppendTo(frame)));
  return WriteExport({blobs, BlobOf(frame)}, view.Pending(version), sink);
}

absl::StatusOr<FilterInfo> ImportFile(Replica& replica, const Lease& lease, const ExportBlobs& file,
                                      const ShrinkOptions& shrink,
                                      const ScratchFactory& new_scratch) {
  const std::string& name = lease.filter();
  PLBF_ASSIGN_OR_RETURN(const AllowlistImport plan,
                        PlanAllowlistImport(replica.store(), name, file));
  const std::vector<std::string_view> allow(plan.allow.begin(), plan.allow.end());
  const std::vector<std::string_view> revoke(plan.revoke.begin(), plan.revoke.end());
  PLBF_RETURN_IF_ERROR(replica.keys().CheckFitsAllowlist(allow));
  VersionBlobs blobs = file.version;
  if (plan.changes) blobs.changes = BlobOf(*plan.changes);
  PLBF_RETURN_IF_ERROR(CheckImportedScores(replica, name, blobs, new_scratch));
  PLBF_ASSIGN_OR_RETURN(FilterInfo info, replica.versions().Import(lease, blobs, shrink, {}));
  if (allow.empty() && revoke.empty()) return info;

  const auto write = [&](ChangeKind kind, std::span<const std::string_view> keys) {
    if (keys.empty()) return absl::OkStatus();
    return WithContext(
        fmt::format(
            "version {} was imported, but not all of its allowlist, so import the file again",
            info.version),
        replica.keys().WriteAllowlist(name, kind, keys, "").status());
  };
  PLBF_RETURN_IF_ERROR(write(ChangeKind::kRemove, revoke));
  PLBF_RETURN_IF_ERROR(write(ChangeKind::kAdd, allow));
  PLBF_ASSIGN_OR_RETURN(const FilterHandle after, replica.filters().Get(name));
  return after->Describe();
}

}  // namespace plbf
