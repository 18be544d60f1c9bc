// gRPC and Abseil number their status codes alike.

#ifndef PLBF_PROTO_GRPC_STATUS_H_
#define PLBF_PROTO_GRPC_STATUS_H_

#include <string>

#include <absl/status/status.h>
#include <grpcpp/support/status.h>

namespace plbf {

inline grpc::Status ToGrpc(const absl::Status& status) {
  return {static_cast<grpc::StatusCode>(status.code()), std::string(status.message())};
}

inline absl::Status FromGrpc(const grpc::Status& status) {
  return {static_cast<absl::StatusCode>(status.error_code()), status.error_message()};
}

}  // namespace plbf

#endif  // PLBF_PROTO_GRPC_STATUS_H_
