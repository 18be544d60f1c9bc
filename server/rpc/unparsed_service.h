#ifndef PLBF_SERVER_RPC_UNPARSED_SERVICE_H_
#define PLBF_SERVER_RPC_UNPARSED_SERVICE_H_

#include <deque>
#include <string>
#include <string_view>

#include <fmt/format.h>
#include <grpcpp/impl/codegen/proto_utils.h>
#include <grpcpp/impl/rpc_service_method.h>
#include <grpcpp/impl/service_type.h>
#include <grpcpp/support/byte_buffer.h>
#include <grpcpp/support/method_handler.h>
#include <grpcpp/support/sync_stream.h>

namespace plbf {

// A gRPC service that gets its requests as bytes, for ParseRequest(). A generated service would
// parse each request before anything could refuse it. The methods are registered as in that code.
class UnparsedService : public grpc::Service {
 protected:
  explicit UnparsedService(std::string_view name) : name_(name) {}

  // `function` takes this service, and then the parameters of a generated service's method.
  template <typename Response, typename Function>
  void AddUnary(std::string_view method, const Function& function) {
    Register(method, Method::NORMAL_RPC,
             new grpc::internal::RpcMethodHandler<Service, Bytes, Response>(function, this));
  }
  template <typename Response, typename Function>
  void AddServerStream(std::string_view method, const Function& function) {
    Register(method, Method::SERVER_STREAMING,
             new grpc::internal::ServerStreamingHandler<Service, Bytes, Response>(function, this));
  }
  template <typename Response, typename Function>
  void AddClientStream(std::string_view method, const Function& function) {
    Register(method, Method::CLIENT_STREAMING,
             new grpc::internal::ClientStreamingHandler<Service, Bytes, Response>(function, this));
  }
  template <typename Response, typename Function>
  void AddBidiStream(std::string_view method, const Function& function) {
    Register(method, Method::BIDI_STREAMING,
             new grpc::internal::BidiStreamingHandler<Service, Bytes, Response>(function, this));
  }

 private:
  using Bytes = grpc::ByteBuffer;
  using Method = grpc::internal::RpcMethod;

  // gRPC takes ownership of the handler.
  void Register(std::string_view method, Method::RpcType type,
                grpc::internal::MethodHandler* handler) {
    const std::string& path = paths_.emplace_back(fmt::format("/{}/{}", name_, method));
    AddMethod(new grpc::internal::RpcServiceMethod(path.c_str(), type, handler));
  }

  const std::string name_;
  std::deque<std::string> paths_;  // gRPC keeps pointers to them.
};

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_UNPARSED_SERVICE_H_
