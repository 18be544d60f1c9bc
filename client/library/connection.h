#ifndef PLBF_CLIENT_LIBRARY_CONNECTION_H_
#define PLBF_CLIENT_LIBRARY_CONNECTION_H_

#include <atomic>
#include <chrono>
#include <memory>
#include <string>
#include <string_view>
#include <tuple>
#include <type_traits>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <grpcpp/channel.h>
#include <grpcpp/security/credentials.h>

#include "client/library/circuit_breaker.h"
#include "client/library/reported_staleness.h"
#include "core/status/status.h"
#include "plbf/build.h"
#include "plbf/client.h"
#include "plbf/v1/admin_service.grpc.pb.h"
#include "plbf/v1/query_service.grpc.pb.h"

namespace plbf::internal {

// The channel to one server, with the token and circuit breaker of its calls. Thread-safe.
class Connection {
 public:
  using Deadline = std::chrono::system_clock::time_point;
  using Admin = v1::AdminService::Stub;
  using Queries = v1::QueryService::Stub;

  static absl::StatusOr<std::shared_ptr<const Connection>> Open(ClientOptions options);

  Connection(ClientOptions options, const std::shared_ptr<grpc::ChannelCredentials>& credentials);

  // Adds this release, and the token if there is one, to `context`. Returns `context`.
  grpc::ClientContext* WithMetadata(grpc::ClientContext& context) const;

  // An empty `service` checks the server as a whole.
  absl::Status CheckHealth(const std::string& service, std::chrono::milliseconds timeout) const;
  CircuitBreaker& circuit_breaker() const { return circuit_breaker_; }
  ReportedStaleness& staleness() const { return staleness_; }

  const std::shared_ptr<grpc::Channel>& channel() const { return channel_; }
  Admin& admin() const;
  Queries& queries() const;
  template <typename Stub, typename Request, typename Response>
  using Method = grpc::Status (Stub::*)(grpc::ClientContext*, const Request&, Response*);

  // Makes a unary call. With `wait_for_ready`, it waits for a server that cannot be reached.
  template <typename Stub, typename Request, typename Response>
  absl::StatusOr<Response> Call(Method<Stub, Request, Response> method, const Request& request,
                                Deadline deadline, bool wait_for_ready = false) const {
    // Learn the server's release first, because an older server would carry out a write.
    if (!release_accepted_ && !std::is_same_v<Request, v1::QueryRequest>)
      PLBF_RETURN_IF_ERROR(IsServing("", deadline, wait_for_ready).status());
    grpc::ClientContext context;
    context.set_deadline(deadline);
    if (wait_for_ready) context.set_wait_for_ready(true);
    // Picks the stub that has the method. admin() also waits for a reconnection that is under way.
    Stub& stub = std::get<Stub&>(std::tie(admin(), *queries_));
    Response response;
    const grpc::Status status = (stub.*method)(WithMetadata(context), request, &response);
    PLBF_RETURN_IF_ERROR(HandleStatus(context, status));
    return response;
  }

  // Fails with kUnimplemented unless the server has stated this release or a later one. Call it
  // once the call's initial metadata has arrived.
  absl::Status CheckRelease(const grpc::ClientContext& context) const;

  // Must be given the final status of every call. Checks the release, updates the circuit breaker,
  // and rewords gRPC's own failures so that they name the server.
  absl::Status HandleStatus(const grpc::ClientContext& context, const grpc::Status& status) const;

 private:
  void WaitIfReconnecting() const;
  absl::StatusOr<bool> IsServing(const std::string& service, Deadline deadline,
                                 bool wait_for_ready = false) const;

  ClientOptions options_;
  std::shared_ptr<grpc::Channel> channel_;
  std::unique_ptr<Admin> admin_;
  std::unique_ptr<Queries> queries_;
  mutable CircuitBreaker circuit_breaker_;
  mutable ReportedStaleness staleness_;
  mutable std::atomic<bool> release_accepted_ = false;  // As of the latest reply.
};

// Makes a name or an id safe for a protobuf `string` field, because gRPC fails with no explanation
// on invalid UTF-8. Non-ASCII bytes become '?', so the server still rejects the name, and says why.
std::string SanitizeName(std::string_view name);

}  // namespace plbf::internal

#endif  // PLBF_CLIENT_LIBRARY_CONNECTION_H_
