#include "client/library/server_pool.h"

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <absl/strings/ascii.h>
#include <absl/strings/str_split.h>
#include <fmt/format.h>

#include "client/library/reported_staleness.h"
#include "core/keys/new_id.h"
#include "core/status/status.h"

namespace plbf::internal {

absl::StatusOr<std::vector<std::shared_ptr<const Connection>>> OpenConnections(
    const ClientOptions& options) {
  std::vector<std::shared_ptr<const Connection>> connections;
  for (const absl::string_view address : absl::StrSplit(options.server, ',')) {
    ClientOptions single = options;
    single.server = std::string(absl::StripAsciiWhitespace(address));
    if (single.server.empty()) {
      return InvalidArgument(
          "server is empty, or has an empty entry; give HOST:PORT[,HOST:PORT...]");
    }
    PLBF_ASSIGN_OR_RETURN(connections.emplace_back(), Connection::Open(std::move(single)));
  }
  return connections;
}

// The rotation starts at random, so that short-lived clients do not all call the first server.
ServerPool::ServerPool(std::vector<std::shared_ptr<const Connection>> connections,
                       std::chrono::milliseconds timeout)
    : connections_(std::move(connections)), timeout_(timeout), turn_(NewId()) {}

const Connection& ServerPool::Pick() const {
  if (size() == 1) return *connections_.front();
  const std::vector<const Connection*> order = AttemptOrder();
  const auto attempt_timeout = std::min<std::chrono::milliseconds>(timeout_, kReadAttemptTimeout);
  // A replica that is cut off from the cluster fails the check for AdminService, but not the check
  // for the server as a whole.
  for (const char* service : {v1::AdminService::service_full_name(), ""}) {
    for (const Connection* connection : order) {
      if (connection->CheckHealth(service, attempt_timeout).ok()) return *connection;
    }
  }
  return *order.front();
}

absl::StatusOr<v1::QueryResponse> ServerPool::Query(const v1::QueryRequest& request,
                                                    std::optional<Deadline> deadline) const {
  if (size() == 1) return Read(&Connection::Queries::Query, request, deadline);
  std::optional<v1::QueryResponse> freshest;
  size_t attempts = 0;
  const auto attempt = [&](const Connection& connection, Deadline until) {
    // After a stale response, skip the servers that were tried, are down or also lag.
    const bool is_repeat = ++attempts > size();
    if (freshest && (is_repeat || connection.circuit_breaker().open() || Lags(connection)))
      return StaleReplicaError();
    PLBF_ASSIGN_OR_RETURN(v1::QueryResponse response,
                          connection.Call(&Connection::Queries::Query, request, until));
    connection.staleness().Report(response.staleness_seconds());
    if (!freshest || response.staleness_seconds() < freshest->staleness_seconds())
      freshest = std::move(response);
    return Lags(connection) ? StaleReplicaError() : absl::OkStatus();
  };
  const absl::Status outcome =
      TryEach(deadline.value_or(NewDeadline()), kReadAttemptTimeout, attempt);
  if (outcome.ok() || (freshest && ShouldFailOver(outcome, 0))) return *std::move(freshest);
  return outcome;
}

bool ServerPool::Lags(const Connection& connection) const {
  const std::chrono::duration<double> staleness = connection.staleness().Get();
  return staleness > kMaxReplicaLag && std::ranges::any_of(connections_, [&](const auto& other) {
           return !other->circuit_breaker().open() &&
                  other->staleness().Get() + kMaxReplicaLag < staleness;
         });
}

bool ServerPool::ShouldFailOver(const absl::Status& failure, size_t failures) const {
  // The others may affect only one replica: a damaged copy, too many calls, or an older release.
  return size() > 1 && failures < kRounds * size() &&
         (IsOutage(failure) || absl::IsDataLoss(failure) || absl::IsResourceExhausted(failure) ||
          absl::IsUnimplemented(failure));
}

absl::Status ServerPool::CheckHealth() const { return Pick().CheckHealth("", timeout_); }

absl::Status ServerPool::TryEach(
    Deadline deadline, std::chrono::milliseconds attempt_timeout,
    const std::function<absl::Status(const Connection&, Deadline)>& attempt) const {
  const std::vector<const Connection*> order = AttemptOrder();
  absl::Status failure;
  for (size_t tried = 0;;) {
    const Deadline now = Deadline::clock::now();
    auto share = (deadline - now) / static_cast<int64_t>(size() - tried % size());
    if (tried < size()) share = std::min<Deadline::duration>(share, attempt_timeout);
    absl::Status outcome = attempt(*order[tried % size()], now + share);
    if (!ShouldFailOver(outcome, 0)) return outcome;
    // Keep the most informative failure: an error from a server says more than a timeout.
    if (failure.ok() || !IsOutage(outcome) || absl::IsDeadlineExceeded(failure))
      failure = std::move(outcome);
    if (!ShouldFailOver(failure, ++tried)) {
      return WithContext(fmt::format("all {} servers failed", size()), failure);
    }
  }
}

std::vector<const Connection*> ServerPool::AttemptOrder() const {
  std::vector<const Connection*> order;
  order.reserve(size());
  for (const auto& connection : connections_) order.push_back(connection.get());
  // Only the healthy servers rotate, so that they share a failed server's calls evenly.
  const auto first_open = std::stable_partition(
      order.begin(), order.end(),
      [](const Connection* connection) { return !connection->circuit_breaker().open(); });
  const auto first_lagging = std::stable_partition(
      order.begin(), first_open, [&](const Connection* connection) { return !Lags(*connection); });
  const auto end = first_lagging == order.begin() ? order.end() : first_lagging;
  std::rotate(order.begin(),
              order.begin() + static_cast<ptrdiff_t>(turn_++ % (end - order.begin())), end);
  order.front()->circuit_breaker().OnAttempt();
  return order;
}

}  // namespace plbf::internal
