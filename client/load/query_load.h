#ifndef PLBF_CLIENT_LOAD_QUERY_LOAD_H_
#define PLBF_CLIENT_LOAD_QUERY_LOAD_H_

#include <cstddef>
#include <cstdint>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/statusor.h>

#include "client/load/latencies.h"
#include "core/keys/key_batch.h"
#include "plbf/client.h"

namespace plbf {

// A closed-loop load: each client sends its next batch as soon as it can. This measures a server's
// capacity, and the latencies at that load.
struct LoadOptions {
  size_t batch = 1000;
  size_t clients = 1;  // Each client has a thread and a connection.
  double seconds = 5;
  bool stream = false;  // Use a QueryStream, with three batches in flight.
  // The threads share one client, and each asks about one key at a time. `batch` must be 1.
  bool coalesce = false;
  bool exact = false;
};

struct LoadResult {
  double keys_per_second() const { return static_cast<double>(keys) / seconds; }

  double seconds = 0;
  uint64_t keys = 0;
  uint64_t maybe = 0;
  Latencies latencies;  // Per batch, including the time to encode it.
};

// Cycles through a list of keys in batches of a fixed size.
class BatchCycle {
 public:
  // `keys` must not be empty. The keys' bytes must outlive the cycle.
  BatchCycle(KeyBatch keys, size_t batch);

  KeyBatch Batch(uint64_t number) const;

 private:
  size_t distinct_;
  size_t batch_;
  std::string_view model_id_;
  // The first keys are repeated at the end, so that every batch is contiguous.
  std::vector<std::string_view> keys_;
  std::vector<double> scores_;
};

// Ends after `options.seconds`, at the first failure, or when a stop is requested.
absl::StatusOr<LoadResult> RunQueryLoad(const ClientOptions& server, const std::string& filter,
                                        KeyBatch keys, const LoadOptions& options,
                                        const std::stop_token& stop = {});

}  // namespace plbf

#endif  // PLBF_CLIENT_LOAD_QUERY_LOAD_H_
