// The rules for which versions a filter accepts, keeps and goes back to.

#ifndef PLBF_SERVER_WRITES_KEPT_VERSIONS_H_
#define PLBF_SERVER_WRITES_KEPT_VERSIONS_H_

#include <cstdint>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "plbf/build.h"
#include "server/store/metadata.h"

namespace plbf {

absl::Status ValidateShrinkOptions(const ShrinkOptions& options);

// Numbers `version`, and makes it the serving version. The filter also keeps the version that was
// serving, and the last full version. Returns kFailedPrecondition if there are too few keys.
absl::Status AppendVersion(VersionMetadata version, const ShrinkOptions& options,
                           FilterMetadata& filter);

// Finds the version for a rollback. Version 0 means the version that the serving one replaced, or
// else the one before it.
absl::StatusOr<VersionMetadata> ChooseVersion(const FilterMetadata& filter, uint64_t version);

}  // namespace plbf

#endif  // PLBF_SERVER_WRITES_KEPT_VERSIONS_H_
