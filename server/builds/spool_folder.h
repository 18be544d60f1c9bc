#ifndef PLBF_SERVER_BUILDS_SPOOL_FOLDER_H_
#define PLBF_SERVER_BUILDS_SPOOL_FOLDER_H_

#include <filesystem>

#include <absl/status/statusor.h>

#include "core/filter/scratch.h"

namespace plbf {

// Makes `folder` if need be, and gives scratch files in it. A file loses its name as soon as it is
// made, so no other process can open it, and no raw key outlives its build, even after a crash.
// All files together take at most `most_bytes`.
absl::StatusOr<ScratchFactory> OpenSpoolFolder(const std::filesystem::path& folder,
                                               uint64_t most_bytes);

}  // namespace plbf

#endif  // PLBF_SERVER_BUILDS_SPOOL_FOLDER_H_
