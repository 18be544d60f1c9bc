#ifndef PLBF_TESTS_END_TO_END_IN_PROCESS_SERVER_H_
#define PLBF_TESTS_END_TO_END_IN_PROCESS_SERVER_H_

#include <memory>
#include <string>

#include <grpcpp/grpcpp.h>

#include "plbf/client.h"
#include "tests/support/must.h"

namespace plbf {

// Serves a fake service on a free loopback port.
class InProcessServer {
 public:
  explicit InProcessServer(grpc::Service& service)
      : server_(grpc::ServerBuilder()
                    .AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port_)
                    .RegisterService(&service)
                    .BuildAndStart()) {}

  std::string address() const { return "127.0.0.1:" + std::to_string(port_); }
  Client NewClient() const { return Must(Client::Create({.server = address()})); }

 private:
  int port_ = 0;
  std::unique_ptr<grpc::Server> server_;
};

}  // namespace plbf

#endif  // PLBF_TESTS_END_TO_END_IN_PROCESS_SERVER_H_
