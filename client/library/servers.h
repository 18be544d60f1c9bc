#ifndef PLBF_CLIENT_LIBRARY_SERVERS_H_
#define PLBF_CLIENT_LIBRARY_SERVERS_H_

#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "client/library/connection.h"
#include "core/status/status.h"
#include "plbf/client.h"
#include "plbf/filter_info.h"

namespace plbf::internal {

// The daemons of one client: one, or replicas of one cluster. Thread-safe.
//
// Calls take them in turn. One that has failed comes last for a while.
class Servers {
 public:
  static absl::StatusOr<std::shared_ptr<const Servers>> Open(const ClientOptions& options);

  Servers(std::vector<std::shared_ptr<const Connection>> connections,
          std::chrono::milliseconds timeout);

  size_t size() const { return connections_.size(); }

  // A quick call that changes nothing.
  template <typename Stub, typename Request, typename Response>
  absl::StatusOr<Response> Read(Connection::Method<Stub, Request, Response> method,
                                const Request& request) const {
    if (size() > 1) return CallAny(kReadPatience, method, request);
    return Pick().Call(Pick().stub<Stub>(), method, request);
  }

  // A change that is harmless to repeat.
  template <typename Stub, typename Request, typename Response>
  absl::StatusOr<Response> Write(Connection::Method<Stub, Request, Response> method,
                                 const Request& request) const {
    if (size() > 1) return CallAny(kWritePatience, method, request);
    return Pick().CallAndRetry(Pick().stub<Stub>(), method, request);
  }

  // A call without a deadline, which is made once.
  template <typename Stub, typename Request, typename Response>
  absl::StatusOr<Response> CallSlow(Connection::Method<Stub, Request, Response> method,
                                    const Request& request) const {
    const Connection& connection = Pick();
    return connection.CallSlow(connection.stub<Stub>(), method, request);
  }

  // For a stream, or a call that cannot be repeated: one that has just said that it is serving, if
  // any has.
  const Connection& Pick() const;

  // Whether another server should be tried, after so many have failed and the last in this way.
  bool ShouldFailOver(const absl::Status& failure, size_t failures) const;

  // Succeeds if any is serving.
  absl::Status CheckHealth() const;

  // Queries accept nothing older than what this client has itself changed, or than `asked`.
  void Remember(std::string_view filter, Position position) const;
  Position LeastPosition(std::string_view filter, Position asked) const;

 private:
  using Deadline = std::chrono::system_clock::time_point;

  // How long a server has before the next is tried. In a second round they share what time is left.
  static constexpr std::chrono::seconds kReadPatience{2};
  static constexpr std::chrono::seconds kWritePatience{5};
  static constexpr size_t kRounds = 2;

  template <typename Stub, typename Request, typename Response>
  absl::StatusOr<Response> CallAny(std::chrono::milliseconds patience,
                                   Connection::Method<Stub, Request, Response> method,
                                   const Request& request) const {
    absl::StatusOr<Response> response;
    PLBF_RETURN_IF_ERROR(TryEach(patience, [&](const Connection& connection, Deadline deadline) {
      response = connection.CallBy(deadline, connection.stub<Stub>(), method, request);
      return response.status();
    }));
    return response;
  }

  absl::Status TryEach(
      std::chrono::milliseconds patience,
      const std::function<absl::Status(const Connection&, Deadline)>& attempt) const;
  std::vector<const Connection*> InTurn() const;

  const std::vector<std::shared_ptr<const Connection>> connections_;
  const std::chrono::milliseconds timeout_;
  mutable std::atomic<uint64_t> turn_;

  mutable std::mutex mutex_;
  mutable std::map<std::string, Position, std::less<>> positions_;
};

}  // namespace plbf::internal

#endif  // PLBF_CLIENT_LIBRARY_SERVERS_H_
