#ifndef PLBF_TESTS_END_TO_END_IN_PROCESS_SERVER_H_
#define PLBF_TESTS_END_TO_END_IN_PROCESS_SERVER_H_

#include <initializer_list>
#include <memory>
#include <optional>
#include <string>

#include <grpcpp/grpcpp.h>

#include "grpc/health/v1/health.grpc.pb.h"
#include "plbf/client.h"
#include "proto/release.h"
#include "tests/support/must.h"

namespace plbf {

// Serves fake services, and a health service that states `release`, on a free loopback port.
class InProcessServer : private grpc::health::v1::Health::Service {
 public:
  InProcessServer(std::initializer_list<grpc::Service*> services,
                  std::optional<Release> release = ThisRelease())
      : release_(release) {
    grpc::ServerBuilder builder;
    builder.AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port_);
    for (grpc::Service* service : services) builder.RegisterService(service);
    server_ = builder.RegisterService(this).BuildAndStart();
  }

  std::string address() const { return "127.0.0.1:" + std::to_string(port_); }
  Client NewClient() const { return Must(Client::Create({.server = address()})); }

 private:
  grpc::Status Check(grpc::ServerContext* context,
                     const grpc::health::v1::HealthCheckRequest* /*request*/,
                     grpc::health::v1::HealthCheckResponse* response) override {
    if (release_) context->AddInitialMetadata(kReleaseKey, release_->name());
    response->set_status(grpc::health::v1::HealthCheckResponse::SERVING);
    return grpc::Status::OK;
  }

  const std::optional<Release> release_;
  int port_ = 0;
  std::unique_ptr<grpc::Server> server_;
};

}  // namespace plbf

#endif  // PLBF_TESTS_END_TO_END_IN_PROCESS_SERVER_H_
