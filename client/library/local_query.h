#ifndef PLBF_CLIENT_LIBRARY_LOCAL_QUERY_H_
#define PLBF_CLIENT_LIBRARY_LOCAL_QUERY_H_

#include <cstdint>
#include <vector>

#include <absl/status/statusor.h>

#include "core/changes/live_filter.h"
#include "core/keys/allowlist.h"
#include "core/keys/key_batch.h"
#include "core/status/status.h"
#include "plbf/query.h"

namespace plbf::internal {

// Sets only `maybe`.
inline absl::StatusOr<Answers> QueryLocally(const LiveFilter& filter, const Allowlist& allowlist,
                                            KeyBatch batch) {
  std::vector<uint8_t> answers(batch.keys.size());
  PLBF_RETURN_IF_ERROR(filter.Query(allowlist, batch, answers).status());
  return Answers{.maybe = {answers.begin(), answers.end()}};
}

}  // namespace plbf::internal

#endif  // PLBF_CLIENT_LIBRARY_LOCAL_QUERY_H_
