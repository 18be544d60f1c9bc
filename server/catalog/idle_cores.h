#ifndef PLBF_SERVER_CATALOG_IDLE_CORES_H_
#define PLBF_SERVER_CATALOG_IDLE_CORES_H_

#include <cstdint>
#include <span>

#include <absl/status/statusor.h>

#include "core/changes/live_filter.h"
#include "core/filter/query.h"
#include "core/keys/key_batch.h"

namespace plbf {

// LiveFilter::Query(), with a large batch shared among the cores that no other query is using. So
// one client can have the whole machine, and many lose nothing.
absl::StatusOr<Tally> QueryOnIdleCores(const LiveFilter& filter, KeyBatch batch,
                                       std::span<uint8_t> answers);

}  // namespace plbf

#endif  // PLBF_SERVER_CATALOG_IDLE_CORES_H_
