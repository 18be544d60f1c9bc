#ifndef PLBF_CORE_FILTER_COMMON_PARENTS_H_
#define PLBF_CORE_FILTER_COMMON_PARENTS_H_

// Many queries share a lookup such as "co.uk". If that is a false positive, all of them pass at
// once, and the rate is far over its target although it is right on average. So a recipe lists the
// common parents, and a snapshot holds exactly those of them that are false positives.

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include <absl/status/statusor.h>

#include "core/filter/build_control.h"
#include "core/filter/level_filters.h"
#include "core/filter/non_key_examples.h"
#include "core/filter/record_set.h"
#include "core/filter/scorer.h"
#include "core/filter/upload.h"
#include "core/keys/key_type.h"

namespace plbf {

// The limit for one list in a recipe.
inline constexpr size_t kMaxCommonParents = 8192;

// Appends the hash and the score of each of a query's lookups.
void AppendScoredLookups(std::span<const Lookup> lookups, const Scorer& scorer,
                         std::vector<Record>& records);

// A parent is common if this many of the distinct queries look it up. The other parents then make
// the rate vary by at most 14% of the target (one standard deviation).
uint64_t LeastQueriesOfCommonParent(uint64_t queries, double target_fpr);

// Returns the records that occur at least `least_count` times. Those that are likely to let the
// most queries pass come first, and there are at most half of kMaxCommonParents.
std::vector<Record> FrequentRecords(std::vector<Record> records, uint64_t least_count,
                                    const LevelRates& rates);

// Appends the parents of `more` that `parents` lacks, up to kMaxCommonParents.
void AddParents(std::span<const Record> more, std::vector<Record>& parents);

// Returns the parents that are common among an upload's non-keys. Those of its keys are added,
// since they include suffixes such as "co.uk" even if there is no sample.
absl::StatusOr<std::vector<Record>> FindCommonParents(const Upload& upload,
                                                      const NonKeyExamples& examples,
                                                      const Scorer& scorer,
                                                      const BuildControl& control);

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_COMMON_PARENTS_H_
