#ifndef PLBF_SERVER_RPC_UPLOAD_STREAM_H_
#define PLBF_SERVER_RPC_UPLOAD_STREAM_H_

#include <functional>

#include <absl/status/statusor.h>

#include "plbf/build.h"
#include "plbf/v1/admin_service.pb.h"
#include "server/builds/build_queue.h"

namespace plbf {

// Reads a header, batches and a commit, and queues the build. `read` gives false at the end of the
// stream. gRPC also ends a stream that way when it cannot parse a message, so only the commit
// shows that an upload is whole. `on_begun` is called once changes are being kept for the new
// version.
absl::StatusOr<BuildInfo> ReceiveUpload(const std::function<bool(v1::BuildFilterRequest&)>& read,
                                        const std::function<void()>& on_begun, BuildQueue& queue);

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_UPLOAD_STREAM_H_
