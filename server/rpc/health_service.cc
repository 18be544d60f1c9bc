#include "server/rpc/health_service.h"

#include <chrono>
#include <thread>
#include <utility>

#include "plbf/v1/admin_service.grpc.pb.h"
#include "proto/grpc_status.h"
#include "server/rpc/admission_control.h"
#include "server/rpc/request_parser.h"

namespace plbf {

HealthService::HealthService(std::set<std::string> services, Log& log)
    : UnparsedService(grpc::health::v1::Health::service_full_name()),
      services_(std::move(services)),
      log_(log) {
  AddUnary<Response>("Check", [this](Service*, auto... arguments) { return Check(arguments...); });
  AddServerStream<Response>("Watch",
                            [this](Service*, auto... arguments) { return Watch(arguments...); });
}

grpc::Status HealthService::Check(grpc::ServerContext* context, const grpc::ByteBuffer* bytes,
                                  Response* response) const {
  ExchangeReleases(*context);
  Request request;
  if (const absl::Status parsed = ParseRequest(*bytes, {}, request); !parsed.ok())
    return ToGrpc(parsed);
  response->set_status(StatusOf(request.service()));
  if (response->status() != Response::SERVICE_UNKNOWN) return grpc::Status::OK;
  return {grpc::StatusCode::NOT_FOUND, "there is no such service"};
}

grpc::Status HealthService::Watch(grpc::ServerContext* context, const grpc::ByteBuffer* bytes,
                                  grpc::ServerWriter<Response>* writer) const {
  Request request;
  if (const absl::Status parsed = ParseRequest(*bytes, {}, request); !parsed.ok())
    return ToGrpc(parsed);
  constexpr std::chrono::milliseconds kStatusPollInterval(100);
  for (Response sent; !context->IsCancelled(); std::this_thread::sleep_for(kStatusPollInterval)) {
    const Response::ServingStatus status = StatusOf(request.service());
    if (status == sent.status()) continue;
    sent.set_status(status);
    if (!writer->Write(sent)) break;
  }
  return grpc::Status::CANCELLED;
}

HealthService::Response::ServingStatus HealthService::StatusOf(const std::string& service) const {
  if (!service.empty() && !services_.contains(service)) return Response::SERVICE_UNKNOWN;
  Freshness& freshness = log_.freshness();
  // A replica that is cut off, or is newer than another, answers queries but can change nothing.
  const bool writable =
      service != v1::AdminService::service_full_name() ||
      (freshness.CheckConnected(std::chrono::seconds(2)).ok() && log_.CheckNoOlderReplica().ok());
  const bool current = !freshness.stopped() && freshness.CheckCurrent().ok();
  return serving_ && writable && current ? Response::SERVING : Response::NOT_SERVING;
}

}  // namespace plbf
