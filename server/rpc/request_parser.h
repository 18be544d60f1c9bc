#ifndef PLBF_SERVER_RPC_REQUEST_PARSER_H_
#define PLBF_SERVER_RPC_REQUEST_PARSER_H_

#include <absl/status/status.h>
#include <google/protobuf/message.h>
#include <grpcpp/support/byte_buffer.h>

#include "server/rpc/call_limits.h"

namespace plbf {

// Parses a request. Two bytes on the wire can take forty once they are parsed, so a request with
// too many values in a field is refused before any memory is spent on it.
absl::Status ParseRequest(const grpc::ByteBuffer& received, const CallLimits& limits,
                          google::protobuf::Message& request);

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_REQUEST_PARSER_H_
