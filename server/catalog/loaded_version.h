#ifndef PLBF_SERVER_CATALOG_LOADED_VERSION_H_
#define PLBF_SERVER_CATALOG_LOADED_VERSION_H_

#include <memory>

#include <absl/status/statusor.h>

#include "core/changes/export_file.h"
#include "core/changes/live_filter.h"
#include "core/filter/assembly.h"
#include "core/filter/scorer.h"

namespace plbf {

// A version in memory: what answers its queries, and what scores its adds.
struct LoadedVersion {
  static LoadedVersion Of(BuiltFilter built);

  // With the version's own changes, and none from the log.
  static absl::StatusOr<LoadedVersion> Read(const VersionBlobs& blobs);

  std::unique_ptr<LiveFilter> filter;
  Scorer scorer;
};

}  // namespace plbf

#endif  // PLBF_SERVER_CATALOG_LOADED_VERSION_H_
