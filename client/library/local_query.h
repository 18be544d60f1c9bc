#ifndef PLBF_CLIENT_LIBRARY_LOCAL_QUERY_H_
#define PLBF_CLIENT_LIBRARY_LOCAL_QUERY_H_

#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <absl/status/statusor.h>

#include "core/changes/live_filter.h"
#include "core/keys/allowlist.h"
#include "core/keys/key_batch.h"
#include "core/keys/key_rules.h"
#include "core/status/status.h"
#include "plbf/query.h"

namespace plbf::internal {

inline std::span<const double> SpanOf(const std::optional<double>& score) {
  return score ? std::span(&*score, 1) : std::span<const double>();
}

// Sets only `maybe` and the malformed keys. For an exact query, `maybe` has the candidates.
inline absl::StatusOr<Answers> QueryLocally(const LiveFilter& filter, const Allowlist& allowlist,
                                            KeyBatch batch, bool exact, bool allow_all_malformed) {
  std::vector<uint8_t> answers(batch.keys.size());
  PLBF_ASSIGN_OR_RETURN(QueryStats stats, exact ? filter.FindCandidates(allowlist, batch, answers)
                                                : filter.Query(allowlist, batch, answers));
  if (!allow_all_malformed) {
    PLBF_RETURN_IF_ERROR(
        CheckSomeKeyIsWellFormed(batch, filter.snapshot().rules, stats.malformed.size()));
  }
  return Answers{.maybe = {answers.begin(), answers.end()},
                 .malformed_keys = stats.malformed.size(),
                 .malformed_indexes = std::move(stats.malformed)};
}

}  // namespace plbf::internal

#endif  // PLBF_CLIENT_LIBRARY_LOCAL_QUERY_H_
