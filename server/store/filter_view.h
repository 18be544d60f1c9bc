#ifndef PLBF_SERVER_STORE_FILTER_VIEW_H_
#define PLBF_SERVER_STORE_FILTER_VIEW_H_

#include <cstdint>
#include <memory>
#include <string_view>
#include <utility>

#include <absl/status/statusor.h>

#include "core/bytes/blob.h"
#include "core/changes/change.h"
#include "core/changes/export_file.h"
#include "server/store/moment.h"
#include "server/store/records.h"

namespace plbf {

// One filter as it was stored at one moment, whatever is written or deleted afterwards. What it
// gives out keeps that moment alive, and with it the disk space, so do not hold any for long. The
// store must outlive them all.
class FilterView {
 public:
  static absl::StatusOr<FilterView> Open(Moment moment, std::string_view name);

  const StoredFilter& record() const { return record_; }
  // Where its log ends.
  uint64_t head() const { return head_; }
  // How far the cluster's log had been applied, if there is one.
  uint64_t sequence() const { return sequence_; }

  VersionBlobs BlobsOf(const StoredVersion& version) const { return moment_.BlobsOf(version); }

  // From `offset` to the head. Fails with kDataLoss if any is missing.
  ChangeSource Log(uint64_t offset) const;

  // All that the version's snapshot lacks.
  ChangeSource Pending(const StoredVersion& version) const;

 private:
  explicit FilterView(Moment moment) : moment_(std::move(moment)) {}

  Moment moment_;
  StoredFilter record_;
  uint64_t head_ = 0;
  uint64_t sequence_ = 0;
};

}  // namespace plbf

#endif  // PLBF_SERVER_STORE_FILTER_VIEW_H_
