#ifndef PLBF_CORE_FILTER_EXACT_ANSWERS_H_
#define PLBF_CORE_FILTER_EXACT_ANSWERS_H_

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include <absl/functional/function_ref.h>
#include <absl/status/status.h>

#include "core/filter/filter.h"
#include "core/keys/change_table.h"
#include "core/keys/key_batch.h"
#include "core/keys/key_hash.h"

namespace plbf {

// Looks hashes up in a version's records. See RecordPages::Confirm().
using ConfirmHashes = absl::FunctionRef<absl::Status(
    const ChangeTable* changes, std::span<const KeyHash> hashes, std::span<uint8_t> answers)>;

inline absl::Status CheckMatchesAreExact(bool with_matches, bool exact) {
  if (exact || !with_matches) return absl::OkStatus();
  return absl::InvalidArgumentError("with_matches is set without exact; set both");
}

// Makes the answers of FindCandidates() exact: a 1 stays only if an entry covers the key. If
// `matches` is not null, it receives for each key the most specific such entry, or an empty string.
absl::Status ConfirmAnswers(const Filter& filter, const ChangeTable* changes, KeyBatch batch,
                            ConfirmHashes confirm, std::span<uint8_t> answers,
                            std::vector<std::string>* matches);

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_EXACT_ANSWERS_H_
