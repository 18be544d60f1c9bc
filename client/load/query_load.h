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

// Each client sends its next batch as soon as it may, so this finds a server's capacity, and the
// latencies are those at that load.
struct LoadOptions {
  size_t batch = 1000;
  size_t clients = 1;  // Each has a thread and a connection.
  double seconds = 5;
  bool stream = false;  // With three batches under way at a time.
};

struct LoadResult {
  double keys_per_second() const { return static_cast<double>(keys) / seconds; }

  double seconds = 0;
  uint64_t keys = 0;
  uint64_t maybe = 0;
  Latencies latencies;  // Of whole batches, from before their encoding.
};

// Goes round and round some keys, in batches of one size.
class BatchCycle {
 public:
  // There must be a key. Their bytes must outlive the cycle.
  BatchCycle(KeyBatch keys, size_t batch);

  KeyBatch Batch(uint64_t number) const;

 private:
  size_t distinct_;
  size_t batch_;
  std::string_view model_id_;
  // They go on with their own beginning, so that every batch is one piece.
  std::vector<std::string_view> keys_;
  std::vector<double> scores_;
};

// Ends after the options' time, at the first failure, or when it is stopped.
absl::StatusOr<LoadResult> RunQueryLoad(const ClientOptions& server, const std::string& filter,
                                        KeyBatch keys, const LoadOptions& options,
                                        const std::stop_token& stop = {});

}  // namespace plbf

#endif  // PLBF_CLIENT_LOAD_QUERY_LOAD_H_
