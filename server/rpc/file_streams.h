#ifndef PLBF_SERVER_RPC_FILE_STREAMS_H_
#define PLBF_SERVER_RPC_FILE_STREAMS_H_

// The streams of the export and import calls.

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "plbf/filter_info.h"
#include "plbf/v1/admin_service.grpc.pb.h"
#include "server/rpc/admission_control.h"

namespace plbf {

absl::Status SendExport(CallContext& call, const v1::ExportFilterRequest& request,
                        grpc::ServerWriter<v1::ExportFilterResponse>& writer);

absl::StatusOr<FilterInfo> ReceiveImport(CallContext& call,
                                         grpc::ServerReader<v1::ImportFilterRequest>& reader);

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_FILE_STREAMS_H_
