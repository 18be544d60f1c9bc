#ifndef PLBF_SERVER_STATE_PARALLEL_QUERY_H_
#define PLBF_SERVER_STATE_PARALLEL_QUERY_H_

#include <cstdint>
#include <span>

#include <absl/status/statusor.h>

#include "core/changes/live_filter.h"
#include "core/filter/query.h"
#include "core/keys/key_batch.h"

namespace plbf {

// Like LiveFilter::Query(), but shares a large batch among the cores that no other query is using.
// A single client can then use every core, and concurrent clients are no slower. `hashes` must have
// an element for each key.
absl::StatusOr<QueryStats> QueryInParallel(const LiveFilter& filter, KeyBatch batch,
                                           std::span<uint8_t> answers, std::span<KeyHash> hashes);

}  // namespace plbf

#endif  // PLBF_SERVER_STATE_PARALLEL_QUERY_H_
