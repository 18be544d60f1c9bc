#ifndef PLBF_CLIENT_LIBRARY_REMOTE_QUERY_H_
#define PLBF_CLIENT_LIBRARY_REMOTE_QUERY_H_

// Client::Query() and Client::Contains(), which a WatchedFilter also uses to confirm its hits.

#include <optional>
#include <span>
#include <string_view>

#include <absl/status/statusor.h>

#include "client/library/server_pool.h"
#include "client/library/servers.h"
#include "plbf/query.h"

namespace plbf::internal {

// Without a deadline, each part of the batch has the client's timeout.
absl::StatusOr<Answers> QueryRemotely(const Servers& servers, std::string_view filter,
                                      std::span<const std::string_view> keys,
                                      std::span<const double> scores, const QueryOptions& options,
                                      std::optional<ServerPool::Deadline> deadline = std::nullopt);

absl::StatusOr<bool> ContainsRemotely(const Servers& servers, std::string_view filter,
                                      std::string_view key, std::optional<double> score,
                                      const QueryOptions& options);

}  // namespace plbf::internal

#endif  // PLBF_CLIENT_LIBRARY_REMOTE_QUERY_H_
