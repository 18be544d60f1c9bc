#include "client/library/servers.h"

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <absl/strings/ascii.h>
#include <absl/strings/str_split.h>
#include <fmt/format.h>

#include "core/keys/new_id.h"
#include "core/status/status.h"

namespace plbf::internal {

absl::StatusOr<std::shared_ptr<const Servers>> Servers::Open(const ClientOptions& options) {
  std::vector<std::shared_ptr<const Connection>> connections;
  for (const absl::string_view address : absl::StrSplit(options.server, ',')) {
    ClientOptions one = options;
    one.server = std::string(absl::StripAsciiWhitespace(address));
    if (one.server.empty()) {
      return InvalidArgument(
          "server is empty, or has an empty entry; give HOST:PORT[,HOST:PORT...]");
    }
    PLBF_ASSIGN_OR_RETURN(connections.emplace_back(), Connection::Open(std::move(one)));
  }
  return std::make_shared<Servers>(std::move(connections), options.timeout);
}

// Short-lived clients must not all begin with the first.
Servers::Servers(std::vector<std::shared_ptr<const Connection>> connections,
                 std::chrono::milliseconds timeout)
    : connections_(std::move(connections)), timeout_(timeout), turn_(NewId()) {}

const Connection& Servers::Pick() const {
  if (size() == 1) return *connections_.front();
  const std::vector<const Connection*> order = InTurn();
  const auto patience = std::min<std::chrono::milliseconds>(timeout_, kReadPatience);
  // A replica that is cut off from the others says no to the first.
  for (const char* service : {v1::AdminService::service_full_name(), ""}) {
    for (const Connection* connection : order) {
      if (connection->CheckHealth(service, patience).ok()) return *connection;
    }
  }
  return *order.front();
}

bool Servers::ShouldFailOver(const absl::Status& failure, size_t failures) const {
  // The last two may be one replica's own: a damaged copy, or too many calls.
  return size() > 1 && failures < kRounds * size() &&
         (IsOutage(failure) || absl::IsDataLoss(failure) || absl::IsResourceExhausted(failure));
}

absl::Status Servers::CheckHealth() const { return Pick().CheckHealth("", timeout_); }

void Servers::Remember(std::string_view filter, Position position) const {
  if (position.sequence == 0) return;
  const std::lock_guard lock(mutex_);
  Position& known = positions_[std::string(filter)];
  if (position.sequence > known.sequence) known = position;
}

Position Servers::LeastPosition(std::string_view filter, Position asked) const {
  const std::lock_guard lock(mutex_);
  const auto known = positions_.find(filter);
  return known != positions_.end() && known->second.sequence > asked.sequence ? known->second
                                                                              : asked;
}

absl::Status Servers::TryEach(
    std::chrono::milliseconds patience,
    const std::function<absl::Status(const Connection&, Deadline)>& attempt) const {
  const Deadline deadline = Deadline::clock::now() + timeout_;
  const std::vector<const Connection*> order = InTurn();
  absl::Status failure;
  for (size_t tried = 0;;) {
    const Deadline now = Deadline::clock::now();
    auto share = (deadline - now) / static_cast<int64_t>(size() - tried % size());
    if (tried < size()) share = std::min<Deadline::duration>(share, patience);
    absl::Status outcome = attempt(*order[tried % size()], now + share);
    if (!ShouldFailOver(outcome, 0)) return outcome;
    // A server's own words say more than a silence does.
    if (failure.ok() || !IsOutage(outcome) || absl::IsDeadlineExceeded(failure))
      failure = std::move(outcome);
    if (!ShouldFailOver(failure, ++tried)) {
      return WithContext(fmt::format("all {} servers failed", size()), failure);
    }
  }
}

std::vector<const Connection*> Servers::InTurn() const {
  std::vector<const Connection*> order;
  order.reserve(size());
  for (const auto& connection : connections_) order.push_back(connection.get());
  // Turns go round those in good standing, so that they share a failed one's calls evenly.
  const auto shunned = std::stable_partition(
      order.begin(), order.end(), [](const Connection* one) { return !one->standing().shunned(); });
  const auto end = shunned == order.begin() ? order.end() : shunned;
  std::rotate(order.begin(),
              order.begin() + static_cast<ptrdiff_t>(turn_++ % (end - order.begin())), end);
  order.front()->standing().NoteTry();
  return order;
}

}  // namespace plbf::internal
