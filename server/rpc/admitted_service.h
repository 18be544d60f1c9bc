#ifndef PLBF_SERVER_RPC_ADMITTED_SERVICE_H_
#define PLBF_SERVER_RPC_ADMITTED_SERVICE_H_

#include <string_view>

#include <absl/status/status.h>
#include <grpcpp/support/byte_buffer.h>
#include <grpcpp/support/sync_stream.h>

#include "core/status/status.h"
#include "server/rpc/admission_control.h"
#include "server/rpc/request_parser.h"
#include "server/rpc/unparsed_service.h"

namespace plbf {

// Streams of requests, for CallContext::Read().
using RequestReader = grpc::ServerReader<grpc::ByteBuffer>;
template <typename Response>
using RequestStream = grpc::ServerReaderWriter<Response, grpc::ByteBuffer>;

// A gRPC service whose every call passes AdmissionControl before its request is parsed.
class AdmittedService final : public UnparsedService {
 public:
  AdmittedService(std::string_view name, AdmissionControl& admission)
      : UnparsedService(name), admission_(admission) {}

  // The handler's signature says whether the requests and the responses are streams.
  template <typename Request, typename Response>
  void Add(std::string_view method, CallRule rule,
           absl::Status (*handle)(CallContext&, const Request&, Response&)) {
    AddUnary<Response>(method, WithOneRequest(rule, handle));
  }

  template <typename Request, typename Response>
  void Add(std::string_view method, CallRule rule,
           absl::Status (*handle)(CallContext&, const Request&, grpc::ServerWriter<Response>&)) {
    AddServerStream<Response>(method, WithOneRequest(rule, handle));
  }

  template <typename Response>
  void Add(std::string_view method, CallRule rule,
           absl::Status (*handle)(CallContext&, RequestReader&, Response&)) {
    AddClientStream<Response>(method, WithStream(rule, handle));
  }

  template <typename Response>
  void Add(std::string_view method, CallRule rule,
           absl::Status (*handle)(CallContext&, RequestStream<Response>&)) {
    AddBidiStream<Response>(method, WithStream(rule, handle));
  }

 private:
  template <typename Request, typename Output>
  auto WithOneRequest(CallRule rule,
                      absl::Status (*handle)(CallContext&, const Request&, Output&)) {
    return [this, rule, handle](Service*, grpc::ServerContext* context,
                                const grpc::ByteBuffer* bytes, Output* output) {
      return admission_.Run(*context, rule, [&](CallContext& call) {
        Request request;
        PLBF_RETURN_IF_ERROR(ParseRequest(*bytes, call.limits(), request));
        return handle(call, request, *output);
      });
    };
  }

  template <typename... Arguments>
  auto WithStream(CallRule rule, absl::Status (*handle)(CallContext&, Arguments&...)) {
    return [this, rule, handle](Service*, grpc::ServerContext* context, Arguments*... arguments) {
      return admission_.Run(*context, rule,
                            [&](CallContext& call) { return handle(call, *arguments...); });
    };
  }

  AdmissionControl& admission_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_ADMITTED_SERVICE_H_
