#ifndef PLBF_SERVER_STATE_PARALLEL_QUERY_H_
#define PLBF_SERVER_STATE_PARALLEL_QUERY_H_

#include <cstdint>
#include <functional>
#include <span>

#include <absl/status/statusor.h>

#include "core/filter/query.h"
#include "core/keys/key_batch.h"

namespace plbf {

// Sets the answers of a batch, like LiveFilter::Query(). Several threads may call it at once.
using BatchQuery = std::function<absl::StatusOr<QueryStats>(KeyBatch, std::span<uint8_t>)>;

// Calls `query`, and shares a large batch among the cores that no other query is using.
// A single client can then use every core, and concurrent clients are no slower.
absl::StatusOr<QueryStats> QueryInParallel(const BatchQuery& query, KeyBatch batch,
                                           std::span<uint8_t> answers);

}  // namespace plbf

#endif  // PLBF_SERVER_STATE_PARALLEL_QUERY_H_
