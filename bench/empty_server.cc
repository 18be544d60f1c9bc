// The floor under any query's latency: gRPC with a handler that does nothing.

#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include <grpcpp/server_builder.h>

#include "bench/data_sets.h"
#include "plbf/v1/query_service.grpc.pb.h"

namespace plbf {
namespace {

class EmptyService final : public v1::QueryService::Service {
  grpc::Status Query(grpc::ServerContext* /*context*/, const v1::QueryRequest* /*request*/,
                     v1::QueryResponse* /*response*/) override {
    return grpc::Status::OK;
  }
};

void Run(const std::vector<std::string>& arguments) {
  EmptyService service;
  grpc::ServerBuilder builder;
  builder.AddListeningPort(OnLoopback(arguments[0]), grpc::InsecureServerCredentials());
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  builder.RegisterService(&service);
  const std::unique_ptr<grpc::Server> server = builder.BuildAndStart();
  if (server == nullptr) throw std::runtime_error("cannot listen on " + arguments[0]);
  server->Wait();
}

}  // namespace

}  // namespace plbf

int main(int argc, char** argv) { return plbf::RunBenchmark(argc, argv, {"ADDRESS"}, plbf::Run); }
