#ifndef PLBF_CLIENT_LIBRARY_SERVERS_H_
#define PLBF_CLIENT_LIBRARY_SERVERS_H_

#include <chrono>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "client/library/connection.h"
#include "client/library/query_coalescer.h"
#include "client/library/server_pool.h"
#include "client/library/write_positions.h"

namespace plbf::internal {

// The state that a Client shares with its copies, uploads, query streams and watchers. Thread-safe.
class Servers {
 public:
  Servers(std::vector<std::shared_ptr<const Connection>> connections,
          std::chrono::milliseconds timeout)
      : pool_(std::move(connections), timeout) {}

  const ServerPool& pool() const { return pool_; }
  WritePositions& write_positions() const { return write_positions_; }

  // These two serve Client, and a WatchedFilter that confirms its hits. Without a deadline, each
  // part of the batch has the client's timeout.
  absl::StatusOr<Answers> Query(std::string_view filter, std::span<const std::string_view> keys,
                                std::span<const double> scores, const QueryOptions& options,
                                std::optional<ServerPool::Deadline> deadline = std::nullopt) const;
  absl::StatusOr<bool> Contains(std::string_view filter, std::string_view key,
                                std::optional<double> score, const QueryOptions& options) const;

 private:
  const ServerPool pool_;
  mutable WritePositions write_positions_;
  mutable QueryCoalescer coalescer_;
};

}  // namespace plbf::internal

#endif  // PLBF_CLIENT_LIBRARY_SERVERS_H_
