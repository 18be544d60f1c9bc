#ifndef PLBF_SERVER_GRPC_LOG_H_
#define PLBF_SERVER_GRPC_LOG_H_

namespace plbf {

// Sends gRPC's own log to ours, instead of to standard error. Call it once.
void CaptureGrpcLog();

}  // namespace plbf

#endif  // PLBF_SERVER_GRPC_LOG_H_
