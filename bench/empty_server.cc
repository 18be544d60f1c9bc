// The floor under any query's latency: gRPC with a handler that does nothing. Prints its port, and
// serves until its standard input ends.

#include <cstdio>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include <fmt/format.h>
#include <grpcpp/server_builder.h>

#include "bench/data_sets.h"
#include "plbf/v1/query_service.grpc.pb.h"
#include "proto/process_tuning.h"

namespace plbf {
namespace {

class EmptyService final : public v1::QueryService::Service {
  grpc::Status Query(grpc::ServerContext* /*context*/, const v1::QueryRequest* /*request*/,
                     v1::QueryResponse* /*response*/) override {
    return grpc::Status::OK;
  }
};

void Run(const std::vector<std::string>& arguments) {
  TuneProcess();
  EmptyService service;
  grpc::ServerBuilder builder;
  int port = 0;
  builder.AddListeningPort(OnLoopback(arguments[0]), grpc::InsecureServerCredentials(), &port);
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  builder.RegisterService(&service);
  const std::unique_ptr<grpc::Server> server = builder.BuildAndStart();
  if (server == nullptr) throw std::runtime_error("cannot listen on " + arguments[0]);
  fmt::print("{}\n", port);
  std::fflush(stdout);
  std::getchar();
}

}  // namespace

}  // namespace plbf

int main(int argc, char** argv) { return plbf::RunBenchmark(argc, argv, {"ADDRESS"}, plbf::Run); }
