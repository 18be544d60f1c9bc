#ifndef PLBF_SERVER_STORE_FILTER_VIEW_H_
#define PLBF_SERVER_STORE_FILTER_VIEW_H_

#include <algorithm>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/changes/change.h"
#include "core/changes/export_file.h"
#include "core/changes/version_keys.h"
#include "core/keys/allowlist.h"
#include "core/keys/key_hash.h"
#include "plbf/filter_info.h"
#include "server/store/metadata.h"
#include "server/store/read_view.h"

namespace plbf {

// One filter in a ReadView.
class FilterView {
 public:
  // Returns kNotFound if the view has no such filter.
  static absl::StatusOr<FilterView> Open(ReadView view, std::string_view name);

  const ReadView& store() const { return view_; }
  const FilterMetadata& metadata() const { return metadata_; }
  // The offset at which the filter's changes end.
  uint64_t head() const { return head_; }
  // At the head, and at the last event that the store had applied.
  Position position() const {
    return {metadata_.id(), head_, applied_.sequence(), applied_.origin(), allowlist_.revision()};
  }
  uint64_t event_id() const { return applied_.event(); }

  // Hides the changes from `offset` on, which must be where a change begins.
  void EndAt(uint64_t offset) { head_ = std::min(head_, offset); }

  VersionBlobs BlobsOf(const VersionMetadata& version) const { return view_.BlobsOf(version); }

  // The changes from `offset` to the head. Reading fails with kDataLoss if any is missing.
  // They are resolved for the version with this number: see Change::ResolveFor().
  ChangeSource ChangesSince(uint64_t offset, uint64_t version = 0) const;

  // Removes from `hashes` the keys that have a change from `offset` on.
  absl::Status EraseChangedSince(uint64_t offset, std::vector<KeyHash>& hashes) const;

  // All changes that the version's snapshot lacks.
  ChangeSource Pending(const VersionMetadata& version) const;

  VersionKeys KeysOf(const VersionMetadata& version, Micros now) const {
    return {BlobsOf(version), Pending(version), now};
  }

  const AllowlistMetadata& allowlist() const { return allowlist_; }
  // Visits the allowlist's keys in the order of their hashes, from `first` on, until `visit`
  // returns false.
  absl::Status VisitAllowlist(KeyHash first,
                              const std::function<bool(std::string_view)>& visit) const;
  // Fails with kDataLoss if the stored keys do not match their digest. Appends the keys to `keys`
  // unless that is null.
  absl::StatusOr<Allowlist> ReadAllowlist(std::vector<std::string>* keys = nullptr) const;

 private:
  explicit FilterView(ReadView view) : view_(std::move(view)) {}

  ReadView view_;
  FilterMetadata metadata_;
  uint64_t head_ = 0;
  AppliedState applied_;
  AllowlistMetadata allowlist_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_STORE_FILTER_VIEW_H_
