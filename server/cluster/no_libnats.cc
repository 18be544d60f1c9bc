// Takes the place of libnats_link.cc in a build without NATS.

#include <memory>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "server/cluster/nats_link.h"

namespace plbf {

absl::Status NatsLink::CheckSupported() {
  return absl::FailedPreconditionError(
      "this plbfd was built without NATS; install libnats, and build again with "
      "-DPLBF_WITH_NATS=ON");
}

absl::StatusOr<std::shared_ptr<NatsLink>> NatsLink::Connect(const ClusterOptions& /*options*/) {
  return CheckSupported();
}

}  // namespace plbf
