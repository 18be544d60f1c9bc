#ifndef PLBF_SERVER_BUILDS_SPOOL_FOLDER_H_
#define PLBF_SERVER_BUILDS_SPOOL_FOLDER_H_

#include <cstdint>
#include <filesystem>

#include <absl/status/statusor.h>

#include "core/filter/scratch.h"

namespace plbf {

// Creates `folder` if necessary, and returns a factory of scratch files in it. Each file is
// unlinked as soon as it is created, so no other process can open it, and no raw key outlives its
// build, even after a crash. All files together take at most `most_bytes`.
absl::StatusOr<ScratchFactory> OpenSpoolFolder(const std::filesystem::path& folder,
                                               uint64_t most_bytes);

}  // namespace plbf

#endif  // PLBF_SERVER_BUILDS_SPOOL_FOLDER_H_
