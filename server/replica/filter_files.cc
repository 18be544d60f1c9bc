#include "server/replica/filter_files.h"

#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "core/bytes/blob.h"
#include "core/changes/allowlist_file.h"
#include "core/changes/change.h"
#include "core/filter/filter.h"
#include "core/filter/snapshot.h"
#include "core/keys/allowlist.h"
#include "core/keys/change_table.h"
#include "core/status/status.h"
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

// If the file has an allowlist's hashes, returns a frame of its changes in which those
// hashes are ordinary removals. The hashes that `current` has are left out, because a removal would
// still apply after the key is taken off the filter's allowlist.
absl::StatusOr<std::optional<std::string>> RewriteChanges(const ExportBlobs& file,
                                                          const Allowlist& current) {
  PLBF_ASSIGN_OR_RETURN(const Allowlist exported, ReadChangesAndAllowlist(file, [](const Change&) {
                          return absl::OkStatus();
                        }));
  if (exported.empty()) return std::nullopt;
  const Allowlist rest = exported.Without(current);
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

}  // namespace

absl::Status ExportFile(const FilterView& view, bool with_records, const ByteSink& sink) {
  const VersionMetadata& version = ServingVersion(view.metadata());
  const VersionBlobs blobs = view.BlobsOf(version);
  std::vector<std::string> keys;
  PLBF_ASSIGN_OR_RETURN(const Allowlist allowlist,
                        view.ReadAllowlist(with_records ? &keys : nullptr));
  std::string frame;
  if (!with_records) {
    if (!allowlist.empty()) PLBF_RETURN_IF_ERROR(WriteAllowlistHashes(allowlist, AppendTo(frame)));
    return WriteExport({.version = {blobs.snapshot}, .allowlist_hashes = BlobOf(frame)},
                       view.Pending(version), sink);
  }
  if (!HasRecords(version)) {
    return absl::FailedPreconditionError(
        "with_records is set, but this version was imported without any");
  }
  if (!keys.empty())
    PLBF_RETURN_IF_ERROR(WriteAllowlistKeys(std::exchange(keys, {}), AppendTo(frame)));
  return WriteExport({blobs, BlobOf(frame)}, view.Pending(version), sink);
}

absl::StatusOr<FilterInfo> ImportFile(Replica& replica, const Lease& lease, const ExportBlobs& file,
                                      const ShrinkOptions& shrink) {
  PLBF_ASSIGN_OR_RETURN(const std::vector<std::string> allowed,
                        ReadAllowlistKeys(file.allowlist_keys));
  const std::vector<std::string_view> keys(allowed.begin(), allowed.end());
  if (!keys.empty())
    PLBF_RETURN_IF_ERROR(replica.keys().CheckAllowlist(lease.filter(), ChangeKind::kAdd, keys));

  const FilterHandle before = replica.filters().Find(lease.filter());
  PLBF_ASSIGN_OR_RETURN(
      const std::optional<std::string> changes,
      RewriteChanges(file, before ? before->state().allowlist.hashes : Allowlist()));
  VersionBlobs blobs = file.version;
  if (changes) blobs.changes = BlobOf(*changes);
  PLBF_ASSIGN_OR_RETURN(FilterInfo info, replica.versions().Import(lease, blobs, shrink, {}));
  if (keys.empty()) return info;

  PLBF_RETURN_IF_ERROR(WithContext(
      fmt::format(
          "version {} was imported, but its allowlist may be incomplete, so import the file again",
          info.version),
      replica.keys().WriteAllowlist(lease.filter(), ChangeKind::kAdd, keys, "").status()));
  PLBF_ASSIGN_OR_RETURN(const FilterHandle after, replica.filters().Get(lease.filter()));
  return after->Describe();
}

}  // namespace plbf
