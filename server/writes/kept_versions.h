// The rules for which versions a filter accepts, keeps and goes back to.

#ifndef PLBF_SERVER_WRITES_KEPT_VERSIONS_H_
#define PLBF_SERVER_WRITES_KEPT_VERSIONS_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "plbf/build.h"
#include "server/store/metadata.h"

namespace plbf {

absl::Status ValidateShrinkOptions(const ShrinkOptions& options);

// What a new version is checked against.
struct ShrinkCheck {
  ShrinkOptions options;
  // The sources that a build has replaced. Unset for an import, which replaces all of them.
  std::optional<std::vector<std::string>> sources;
  bool drops_sources = false;
};

// Numbers `version`, and makes it the serving version. The filter also keeps the version that was
// serving. Returns kFailedPrecondition if a source has too few keys.
absl::Status AppendVersion(VersionMetadata version, const ShrinkCheck& check,
                           FilterMetadata& filter);

// Finds the version for a rollback. Version 0 means the version that the serving one replaced, or
// else the one before it.
absl::StatusOr<VersionMetadata> ChooseVersion(const FilterMetadata& filter, uint64_t version);

}  // namespace plbf

#endif  // PLBF_SERVER_WRITES_KEPT_VERSIONS_H_
