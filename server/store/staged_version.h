#ifndef PLBF_SERVER_STORE_STAGED_VERSION_H_
#define PLBF_SERVER_STORE_STAGED_VERSION_H_

#include <stop_token>
#include <utility>
#include <vector>

#include <absl/status/status.h>

#include "core/changes/export_file.h"
#include "core/filter/assembly.h"
#include "core/parallel/priority.h"
#include "server/store/metadata.h"
#include "server/store/remote_blobs.h"
#include "server/store/store.h"

namespace plbf {

// A version's blobs, which are stored but which no filter refers to yet. The destructor deletes
// the local copies, unless Keep() was called.
class StagedVersion {
 public:
  explicit StagedVersion(Store& store) : store_(store) {}
  StagedVersion(const StagedVersion&) = delete;
  StagedVersion& operator=(const StagedVersion&) = delete;
  ~StagedVersion();

  // Call one of these, once. They make the local copies, and then the remote ones.
  absl::Status Stage(const BuiltFilter& built, Priority priority, const std::stop_token& stop);
  absl::Status Stage(const VersionBlobs& blobs, const std::stop_token& stop);

  // Only its blobs and its sources are set.
  const VersionMetadata& version() const { return version_; }

  void Keep() { kept_ = true; }

 private:
  // A blob to set, and the writer of its contents.
  using Part = std::pair<BlobRef*, BlobWriter>;

  absl::Status StageParts(const std::vector<Part>& parts, Priority priority,
                          const std::stop_token& stop);

  Store& store_;
  VersionMetadata version_;
  bool kept_ = false;
};

}  // namespace plbf

#endif  // PLBF_SERVER_STORE_STAGED_VERSION_H_
