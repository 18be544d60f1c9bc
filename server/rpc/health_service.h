#ifndef PLBF_SERVER_RPC_HEALTH_SERVICE_H_
#define PLBF_SERVER_RPC_HEALTH_SERVICE_H_

#include <atomic>
#include <set>
#include <string>

#include "grpc/health/v1/health.grpc.pb.h"
#include "server/log/log.h"
#include "server/rpc/unparsed_service.h"

namespace plbf {

// The standard health service. gRPC's own implementation starts extra polling threads, which would
// slow every query down.
class HealthService final : public UnparsedService {
 public:
  using Request = grpc::health::v1::HealthCheckRequest;
  using Response = grpc::health::v1::HealthCheckResponse;

  // The empty name, which means the whole server, is always known.
  HealthService(std::set<std::string> services, Log& log);

  void ReportNotServing() { serving_ = false; }

 private:
  grpc::Status Check(grpc::ServerContext* context, const grpc::ByteBuffer* bytes,
                     Response* response) const;
  grpc::Status Watch(grpc::ServerContext* context, const grpc::ByteBuffer* bytes,
                     grpc::ServerWriter<Response>* writer) const;
  Response::ServingStatus StatusOf(const std::string& service) const;

  const std::set<std::string> services_;
  Log& log_;
  std::atomic<bool> serving_ = true;
};

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_HEALTH_SERVICE_H_
