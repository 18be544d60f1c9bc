#ifndef PLBF_SERVER_BUILDS_SPOOL_FOLDER_H_
#define PLBF_SERVER_BUILDS_SPOOL_FOLDER_H_

#include <filesystem>

#include <absl/status/statusor.h>

#include "core/filter/scratch.h"

namespace plbf {

// Makes `folder` if need be, and gives scratch files in it. A file loses its name as soon as it is
// made, so no other process can open it, and no raw key outlives its build, even after a crash.
absl::StatusOr<ScratchFactory> OpenSpoolFolder(const std::filesystem::path& folder);

}  // namespace plbf

#endif  // PLBF_SERVER_BUILDS_SPOOL_FOLDER_H_
