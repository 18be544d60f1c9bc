#ifndef PLBF_SERVER_RPC_UPLOAD_STREAM_H_
#define PLBF_SERVER_RPC_UPLOAD_STREAM_H_

#include <absl/status/statusor.h>

#include "plbf/build.h"
#include "plbf/v1/admin_service.grpc.pb.h"
#include "server/rpc/admission_control.h"

namespace plbf {

// Reads a header, batches and a commit, and queues the build. gRPC ends a stream cleanly even when
// it cannot parse a message, so only the commit shows that an upload is complete.
absl::StatusOr<BuildInfo> ReceiveUpload(CallContext& call,
                                        grpc::ServerReader<v1::BuildFilterRequest>& reader);

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_UPLOAD_STREAM_H_
