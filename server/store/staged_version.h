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

  // Gives them to the other replicas, if there are any.
  absl::Status Share(const std::stop_token& stop) const;

  // With only its blobs set.
  const StoredVersion& version() const { return version_; }

  void Keep() { kept_ = true; }

 private:
  Store& store_;
  StoredVersion version_;
  bool kept_ = false;
};

}  // namespace plbf

#endif  // PLBF_SERVER_STORE_STAGED_VERSION_H_
