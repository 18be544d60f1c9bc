#ifndef PLBF_CLIENT_LIBRARY_SERVER_POOL_H_
#define PLBF_CLIENT_LIBRARY_SERVER_POOL_H_

#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "client/library/connection.h"
#include "core/status/status.h"
#include "plbf/client.h"
#include "plbf/v1/query_service.pb.h"

namespace plbf::internal {

// Opens a connection to each of the comma-separated addresses in `options.server`.
absl::StatusOr<std::vector<std::shared_ptr<const Connection>>> OpenConnections(
    const ClientOptions& options);

// Chooses the server for each call, and fails over to the others. The servers are a single daemon,
// or replicas of one cluster. Calls go round-robin. Servers that lag are tried after the others,
// and those whose circuit breaker is open are tried last. Thread-safe.
class ServerPool {
 public:
  using Deadline = Connection::Deadline;

  ServerPool(std::vector<std::shared_ptr<const Connection>> connections,
             std::chrono::milliseconds timeout);

  size_t size() const { return connections_.size(); }

  // The deadline of a short call that begins now.
  Deadline NewDeadline() const { return Deadline::clock::now() + timeout_; }

  // Makes a short, read-only call.
  template <typename Stub, typename Request, typename Response>
  absl::StatusOr<Response> Read(Connection::Method<Stub, Request, Response> method,
                                const Request& request,
                                std::optional<Deadline> deadline = std::nullopt) const {
    const Deadline until = deadline.value_or(NewDeadline());
    if (size() > 1) return CallWithFailover(until, kReadAttemptTimeout, method, request);
    return Pick().Call(method, request, until);
  }

  // Like Read(). If the server's answers are stale, it also asks those that may be fresher, and
  // returns the freshest answers.
  absl::StatusOr<v1::QueryResponse> Query(const v1::QueryRequest& request,
                                          std::optional<Deadline> deadline) const;

  // Whether a server whose circuit breaker is closed may be fresher, by over kMaxReplicaLag.
  bool Lags(const Connection& connection) const;

  // Calls `visit(response)` for each page of a listing.
  template <typename Stub, typename Request, typename Response, typename Visit>
  absl::Status ReadPages(Connection::Method<Stub, Request, Response> method, Request request,
                         const Visit& visit) const {
    do {
      PLBF_ASSIGN_OR_RETURN(const Response page, Read(method, request));
      visit(page);
      request.set_page_token(page.next_page_token());
    } while (!request.page_token().empty());
    return absl::OkStatus();
  }

  // Makes an idempotent write. If the connection to a single server breaks during the call, waits
  // for the server to return and retries. If it was unreachable to begin with, fails at once.
  template <typename Stub, typename Request, typename Response>
  absl::StatusOr<Response> Write(Connection::Method<Stub, Request, Response> method,
                                 const Request& request) const {
    const Deadline until = NewDeadline();
    if (size() > 1) return CallWithFailover(until, kWriteAttemptTimeout, method, request);
    const bool was_connected =
        Pick().channel()->GetState(/*try_to_connect=*/false) == GRPC_CHANNEL_READY;
    absl::StatusOr<Response> response = Pick().Call(method, request, until);
    for (int i = 0; was_connected && i < kRetries && absl::IsUnavailable(response.status()); ++i)
      response = Pick().Call(method, request, until, /*wait_for_ready=*/true);
    return response;
  }

  // Makes a call with no deadline and no retry.
  template <typename Stub, typename Request, typename Response>
  absl::StatusOr<Response> CallWithoutDeadline(Connection::Method<Stub, Request, Response> method,
                                               const Request& request) const {
    return Pick().Call(method, request, Deadline::max());
  }

  // Chooses the server for a stream, or for a call that cannot be retried. With several servers,
  // returns the first that passes a health check, or the next in turn if none does.
  const Connection& Pick() const;

  // Whether to try another server after `failures` failed attempts, of which `failure` is the last.
  bool ShouldFailOver(const absl::Status& failure, size_t failures) const;

  // Succeeds if any server is serving.
  absl::Status CheckHealth() const;

 private:
  // How long to wait for a server before trying the next. In the second round, the servers share
  // the time that is left.
  static constexpr std::chrono::seconds kReadAttemptTimeout{2};
  static constexpr std::chrono::seconds kWriteAttemptTimeout{5};
  static constexpr size_t kRounds = 2;
  static constexpr int kRetries = 3;

  template <typename Stub, typename Request, typename Response>
  absl::StatusOr<Response> CallWithFailover(Deadline deadline,
                                            std::chrono::milliseconds attempt_timeout,
                                            Connection::Method<Stub, Request, Response> method,
                                            const Request& request) const {
    absl::StatusOr<Response> response;
    PLBF_RETURN_IF_ERROR(
        TryEach(deadline, attempt_timeout, [&](const Connection& connection, Deadline until) {
          response = connection.Call(method, request, until);
          return response.status();
        }));
    return response;
  }

  absl::Status TryEach(
      Deadline deadline, std::chrono::milliseconds attempt_timeout,
      const std::function<absl::Status(const Connection&, Deadline)>& attempt) const;
  std::vector<const Connection*> AttemptOrder() const;

  const std::vector<std::shared_ptr<const Connection>> connections_;
  const std::chrono::milliseconds timeout_;
  mutable std::atomic<uint64_t> turn_;
};

}  // namespace plbf::internal

#endif  // PLBF_CLIENT_LIBRARY_SERVER_POOL_H_
