#ifndef PLBF_CLIENT_LIBRARY_CONNECTION_H_
#define PLBF_CLIENT_LIBRARY_CONNECTION_H_

#include <memory>
#include <string>
#include <string_view>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "plbf/client.h"
#include "plbf/v1/admin_service.grpc.pb.h"
#include "plbf/v1/query_service.grpc.pb.h"

namespace plbf::internal {

// The channel to one server, and what all calls on it share. Thread-safe.
class Connection {
 public:
  using Admin = v1::AdminService::Stub;
  using Queries = v1::QueryService::Stub;

  explicit Connection(ClientOptions options);

  const std::shared_ptr<grpc::Channel>& channel() const { return channel_; }
  Admin& admin() const { return *admin_; }
  Queries& queries() const { return *queries_; }

  // A unary call, under the timeout.
  template <typename Stub, typename Request, typename Response>
  absl::StatusOr<Response> Call(Stub& stub,
                                grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&,
                                                             Response*),
                                const Request& request) const {
    grpc::ClientContext context;
    context.set_deadline(std::chrono::system_clock::now() + options_.timeout);
    Response response;
    const absl::Status status = Explain((stub.*method)(&context, request, &response));
    if (!status.ok()) return status;
    return response;
  }

  // Puts gRPC's own failures in words that name the server.
  absl::Status Explain(const grpc::Status& status) const;

 private:
  ClientOptions options_;
  std::shared_ptr<grpc::Channel> channel_;
  std::unique_ptr<Admin> admin_;
  std::unique_ptr<Queries> queries_;
};

// A name or an id as a `string` field. gRPC fails without a word on one that is not UTF-8; this
// keeps it invalid, in a way that the server can explain.
std::string ToText(std::string_view name);

}  // namespace plbf::internal

#endif  // PLBF_CLIENT_LIBRARY_CONNECTION_H_
