#ifndef PLBF_CORE_FILTER_QUERY_H_
#define PLBF_CORE_FILTER_QUERY_H_

#include <cstdint>
#include <span>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/filter/filter.h"
#include "core/keys/change_table.h"
#include "core/keys/key_batch.h"
#include "core/keys/key_rules.h"

namespace plbf {

// What one batch's answers say about the real rate. A "no" is certainly a non-key, and for each
// one from a backup with rate f, about f / (1 - f) other non-keys got through.
struct Tally {
  uint64_t refused = 0;  // By the snapshot.
  double false_positives = 0;
  uint64_t blind = 0;  // Keys in regions that refuse nothing, of which this can tell nothing.
};

// Checks what a batch must have to be asked of the filter, or added to it.
absl::Status CheckBatch(KeyBatch batch, const KeyRules& rules, bool needs_scores);

// Sets answers[i] to 0 if key i is certainly absent, and to 1 otherwise; `answers` has a place for
// each key. A key's entry in `changes`, which may be null, overrules the filter. Scores that the
// filter has no use for are checked, and then ignored.
absl::StatusOr<Tally> QueryFilter(const Filter& filter, const ChangeTable* changes, KeyBatch batch,
                                  std::span<uint8_t> answers);

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_QUERY_H_
