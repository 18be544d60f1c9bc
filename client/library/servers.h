#ifndef PLBF_CLIENT_LIBRARY_SERVERS_H_
#define PLBF_CLIENT_LIBRARY_SERVERS_H_

#include <chrono>
#include <memory>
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
  QueryCoalescer& coalescer() const { return coalescer_; }

 private:
  const ServerPool pool_;
  mutable WritePositions write_positions_;
  mutable QueryCoalescer coalescer_;
};

}  // namespace plbf::internal

#endif  // PLBF_CLIENT_LIBRARY_SERVERS_H_
