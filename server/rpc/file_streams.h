#ifndef PLBF_SERVER_RPC_FILE_STREAMS_H_
#define PLBF_SERVER_RPC_FILE_STREAMS_H_

// A filter's file, on its way out and in.

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "plbf/filter_info.h"
#include "plbf/v1/admin_service.grpc.pb.h"
#include "server/rpc/gate.h"

namespace plbf {

absl::Status SendExport(Pass& pass, const v1::ExportFilterRequest& request,
                        grpc::ServerWriter<v1::ExportFilterResponse>& writer);

absl::StatusOr<FilterInfo> ReceiveImport(Pass& pass,
                                         grpc::ServerReader<v1::ImportFilterRequest>& reader);

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_FILE_STREAMS_H_
