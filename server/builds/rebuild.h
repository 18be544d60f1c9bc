// What a build takes over from the filter that it finds.

#ifndef PLBF_SERVER_BUILDS_REBUILD_H_
#define PLBF_SERVER_BUILDS_REBUILD_H_

#include <functional>
#include <string>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/filter/assembly.h"
#include "core/filter/build_control.h"
#include "core/filter/upload.h"
#include "core/traffic/stored_traffic.h"
#include "plbf/build.h"
#include "server/replica/replica.h"
#include "server/store/metadata.h"

namespace plbf {

// Returns the options with which to open an upload: those that are fixed by then get the filter's
// values. Fails if they contradict the filter, or the filter is missing and there are no keys.
absl::StatusOr<BuildOptions> OptionsForUpload(Replica& replica, const std::string& filter,
                                              BuildOptions given);

// A build whose upload is complete.
struct Rebuild {
  std::string id;
  const Lease& lease;
  Upload& upload;
  BuildOptions given;  // As the caller sent them.

  // Called only if the build learns from traffic.
  std::function<absl::StatusOr<StoredTraffic>()> read_traffic;
  std::function<void()> before_publishing = [] {};
};

// Makes the filter's next version from the upload and the serving version, and publishes it. It
// starts again if a rollback or an import replaces that version meanwhile.
absl::Status BuildAndPublish(Replica& replica, const Rebuild& build, BuildControl control);

}  // namespace plbf

#endif  // PLBF_SERVER_BUILDS_REBUILD_H_
