#ifndef PLBF_CLIENT_LIBRARY_CONNECTION_H_
#define PLBF_CLIENT_LIBRARY_CONNECTION_H_

#include <chrono>
#include <memory>
#include <string>
#include <string_view>
#include <tuple>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <grpcpp/channel.h>
#include <grpcpp/security/credentials.h>

#include "client/library/circuit_breaker.h"
#include "plbf/client.h"
#include "plbf/v1/admin_service.grpc.pb.h"
#include "plbf/v1/query_service.grpc.pb.h"

namespace plbf::internal {

// The channel to one server, and what all calls on it share. Thread-safe.
class Connection {
 public:
  using Admin = v1::AdminService::Stub;
  using Queries = v1::QueryService::Stub;

  static absl::StatusOr<std::shared_ptr<const Connection>> Open(ClientOptions options);

  Connection(ClientOptions options, const std::shared_ptr<grpc::ChannelCredentials>& credentials);

  // Every call's context goes through here.
  grpc::ClientContext* Signed(grpc::ClientContext& context) const;

  // The empty name is the whole server.
  absl::Status CheckHealth(const std::string& service, std::chrono::milliseconds timeout) const;
  CircuitBreaker& circuit_breaker() const { return circuit_breaker_; }

  const std::shared_ptr<grpc::Channel>& channel() const { return channel_; }
  Admin& admin() const;
  Queries& queries() const;
  template <typename Stub>
  Stub& stub() const {
    return std::get<Stub&>(std::tie(admin(), *queries_));
  }

  template <typename Stub, typename Request, typename Response>
  using Method = grpc::Status (Stub::*)(grpc::ClientContext*, const Request&, Response*);

  // A unary call, under the timeout.
  template <typename Stub, typename Request, typename Response>
  absl::StatusOr<Response> Call(Stub& stub, Method<Stub, Request, Response> method,
                                const Request& request) const {
    return CallBy(Deadline(), stub, method, request);
  }

  template <typename Stub, typename Request, typename Response>
  absl::StatusOr<Response> CallBy(std::chrono::system_clock::time_point deadline, Stub& stub,
                                  Method<Stub, Request, Response> method,
                                  const Request& request) const {
    grpc::ClientContext context;
    context.set_deadline(deadline);
    return CallIn(context, stub, method, request);
  }

  // One that takes as long as it needs.
  template <typename Stub, typename Request, typename Response>
  absl::StatusOr<Response> CallSlow(Stub& stub, Method<Stub, Request, Response> method,
                                    const Request& request) const {
    grpc::ClientContext context;
    return CallIn(context, stub, method, request);
  }

  // One that is harmless to repeat. If a working connection breaks under it, it waits for the
  // server to come back. A server that could not be reached to begin with is reported at once.
  template <typename Stub, typename Request, typename Response>
  absl::StatusOr<Response> CallAndRetry(Stub& stub, Method<Stub, Request, Response> method,
                                        const Request& request) const {
    const auto deadline = Deadline();
    const bool was_connected = channel_->GetState(/*try_to_connect=*/false) == GRPC_CHANNEL_READY;
    absl::StatusOr<Response> response = Call(stub, method, request);
    for (int retry = 0; was_connected && retry < kRetries && absl::IsUnavailable(response.status());
         ++retry) {
      grpc::ClientContext context;
      context.set_deadline(deadline);
      context.set_wait_for_ready(true);
      response = CallIn(context, stub, method, request);
    }
    return response;
  }

  // Every call's end goes through here. It puts gRPC's own failures in words that name the server.
  absl::Status Explain(const grpc::Status& status) const;

 private:
  static constexpr int kRetries = 3;

  void HelpReconnect() const;

  std::chrono::system_clock::time_point Deadline() const {
    return std::chrono::system_clock::now() + options_.timeout;
  }

  template <typename Stub, typename Request, typename Response>
  absl::StatusOr<Response> CallIn(grpc::ClientContext& context, Stub& stub,
                                  Method<Stub, Request, Response> method,
                                  const Request& request) const {
    Response response;
    const absl::Status status = Explain((stub.*method)(Signed(context), request, &response));
    if (!status.ok()) return status;
    return response;
  }

  ClientOptions options_;
  std::shared_ptr<grpc::Channel> channel_;
  std::unique_ptr<Admin> admin_;
  std::unique_ptr<Queries> queries_;
  mutable CircuitBreaker circuit_breaker_;
};

// A name or an id as a `string` field. gRPC fails without a word on one that is not UTF-8; this
// keeps it invalid, in a way that the server can explain.
std::string ToText(std::string_view name);

}  // namespace plbf::internal

#endif  // PLBF_CLIENT_LIBRARY_CONNECTION_H_
