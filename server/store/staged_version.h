#ifndef PLBF_SERVER_STORE_STAGED_VERSION_H_
#define PLBF_SERVER_STORE_STAGED_VERSION_H_

#include <stop_token>

#include <absl/status/status.h>

#include "core/changes/export_file.h"
#include "core/filter/assembly.h"
#include "server/store/records.h"
#include "server/store/store.h"

namespace plbf {

// A version's blobs, written to the store but not yet named by a filter. They are deleted with this
// object, unless Keep() is called.
class StagedVersion {
 public:
  // `store` must outlive this.
  explicit StagedVersion(Store& store) : store_(store) {}
  StagedVersion(const StagedVersion&) = delete;
  StagedVersion& operator=(const StagedVersion&) = delete;
  ~StagedVersion();

  // Call one of these, once.
  absl::Status Stage(const BuiltFilter& built, const std::stop_token& stop);
  absl::Status Stage(const VersionBlobs& blobs, const std::stop_token& stop);

  // With only its blobs set.
  const StoredVersion& version() const { return version_; }

  // Call it before the write that names the blobs. One that reports failure may still reach the
  // disk, so from here on only the next start can tell whether they are needed.
  void Keep() { kept_ = true; }

 private:
  Store& store_;
  StoredVersion version_;
  bool kept_ = false;
};

}  // namespace plbf

#endif  // PLBF_SERVER_STORE_STAGED_VERSION_H_
