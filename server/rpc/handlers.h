// The gRPC services, and those of their handlers that have a file of their own.

#ifndef PLBF_SERVER_RPC_HANDLERS_H_
#define PLBF_SERVER_RPC_HANDLERS_H_

#include <memory>

#include <absl/status/status.h>
#include <grpcpp/impl/service_type.h>

#include "plbf/v1/admin_service.grpc.pb.h"
#include "plbf/v1/query_service.grpc.pb.h"
#include "server/rpc/admission_control.h"
#include "server/rpc/admitted_service.h"

namespace plbf {

std::unique_ptr<grpc::Service> NewQueryService(AdmissionControl& admission);
std::unique_ptr<grpc::Service> NewAdminService(AdmissionControl& admission);

// Reads a header, batches and a commit, and queues the build. gRPC ends a stream cleanly even when
// a message is too large, so only the commit shows that an upload is complete.
absl::Status ReceiveUpload(CallContext& call, RequestReader& reader, v1::Build& response);

absl::Status SendExport(CallContext& call, const v1::ExportFilterRequest& request,
                        grpc::ServerWriter<v1::ExportFilterResponse>& writer);
absl::Status ReceiveImport(CallContext& call, RequestReader& reader, v1::Filter& response);

// Sends the filter and then its changes, until the call ends or the filter is dropped.
absl::Status SendWatch(CallContext& call, const v1::WatchFilterRequest& request,
                       grpc::ServerWriter<v1::WatchFilterResponse>& writer);

// These list only what the caller may use.
absl::Status ListBuildPage(CallContext& call, const v1::ListBuildsRequest& request,
                           v1::ListBuildsResponse& response);
absl::Status ListFilterPage(CallContext& call, const v1::ListFiltersRequest& request,
                            v1::ListFiltersResponse& response);

absl::Status ListAllowlistPage(CallContext& call, const v1::ListAllowlistRequest& request,
                               v1::ListAllowlistResponse& response);

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_HANDLERS_H_
