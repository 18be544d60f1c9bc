#ifndef PLBF_CORE_FILTER_QUERY_H_
#define PLBF_CORE_FILTER_QUERY_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/filter/filter.h"
#include "core/keys/allowlist.h"
#include "core/keys/change_table.h"
#include "core/keys/key_batch.h"
#include "core/keys/key_rules.h"

namespace plbf {

// Counts from one batch, for estimating the real false-positive rate. A "no" is certainly a
// non-key. For each "no" from a backup filter with rate f, about f / (1 - f) other non-keys were
// answered "maybe".
struct QueryStats {
  uint64_t refused = 0;  // Keys that the snapshot answered "no".
  double false_positives = 0;
  // Keys in regions that accept everything, whose false positives cannot be estimated.
  uint64_t blind = 0;
  // The indexes of the keys that are not of the filter's key type, in ascending order.
  std::vector<size_t> malformed;
};

// What is held exactly beside a snapshot, and overrides its answers.
struct Overrides {
  const ChangeTable* changes = nullptr;
  const Allowlist* allowlist = nullptr;  // It overrides the changes too.
};

// Checks that a batch is valid for a query or an add.
absl::Status CheckBatch(KeyBatch batch, const KeyRules& rules, bool needs_scores);

// Sets answers[i] to 0 if key i is certainly absent, and to 1 otherwise. `answers` must have an
// element for each key. Scores that the filter does not need are validated, and then ignored.
// Unless `hashes` is empty, it receives the hash of each key's canonical form.
absl::StatusOr<QueryStats> QueryFilter(const Filter& filter, Overrides overrides, KeyBatch batch,
                                       std::span<uint8_t> answers, std::span<KeyHash> hashes = {});

// The first step of an exact query, which ConfirmAnswers() completes. It is like QueryFilter(), but
// relies on neither the caller's scores nor its model id. If the filter needs scores, every key
// that could be listed gets a 1.
absl::StatusOr<QueryStats> FindCandidates(const Filter& filter, Overrides overrides, KeyBatch batch,
                                          std::span<uint8_t> answers);

// Answers as QueryFilter() does for a batch of one key, but faster. Fails if the key is malformed.
absl::StatusOr<bool> QueryKey(const Filter& filter, Overrides overrides, KeyBatch key);

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_QUERY_H_
