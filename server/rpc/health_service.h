#ifndef PLBF_SERVER_RPC_HEALTH_SERVICE_H_
#define PLBF_SERVER_RPC_HEALTH_SERVICE_H_

#include <atomic>
#include <set>
#include <string>
#include <utility>

#include "grpc/health/v1/health.grpc.pb.h"
#include "server/log/log.h"

namespace plbf {

// The standard health service. gRPC's own implementation starts extra polling threads, which would
// slow every query down.
class HealthService final : public grpc::health::v1::Health::Service {
 public:
  using Request = grpc::health::v1::HealthCheckRequest;
  using Response = grpc::health::v1::HealthCheckResponse;

  // The empty name, which means the whole server, is always known.
  HealthService(std::set<std::string> services, Log& log)
      : services_(std::move(services)), log_(log) {}

  void ReportNotServing() { serving_ = false; }

  grpc::Status Check(grpc::ServerContext* context, const Request* request,
                     Response* response) override;
  grpc::Status Watch(grpc::ServerContext* context, const Request* request,
                     grpc::ServerWriter<Response>* writer) override;

 private:
  Response::ServingStatus StatusOf(const std::string& service) const;

  const std::set<std::string> services_;
  Log& log_;
  std::atomic<bool> serving_ = true;
};

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_HEALTH_SERVICE_H_
