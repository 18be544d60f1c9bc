#ifndef PLBF_CORE_CHANGES_COMPACTION_H_
#define PLBF_CORE_CHANGES_COMPACTION_H_

#include <stop_token>
#include <vector>

#include <absl/functional/function_ref.h>
#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/bytes/blob.h"
#include "core/changes/change.h"
#include "core/filter/assembly.h"
#include "core/filter/build_control.h"
#include "core/filter/counted_records.h"
#include "core/filter/recipe.h"
#include "core/filter/record_set.h"
#include "core/filter/scorer.h"

namespace plbf {

using VisitMerged = absl::FunctionRef<absl::Status(const std::vector<Record>&)>;

// Visits a version's records with its changes merged in, in runs like those of ReadRecords(). The
// changes are held in memory, and the records are streamed.
//
// A key that was added under another scorer becomes a stray: a key that is found whatever its
// score.
absl::Status ReadMerged(const Scorer& scorer, const Blob& records, const ChangeSource& changes,
                        const std::stop_token& stop, VisitMerged visit);

// Keeps the result of ReadMerged() in scratch space.
absl::StatusOr<CountedRecords> MergeChanges(const Recipe& recipe, const Blob& records,
                                            const ChangeSource& changes,
                                            const BuildControl& control);

// Merges the changes, and then plans and fills a new filter.
absl::StatusOr<BuiltFilter> Compact(Recipe recipe, const Blob& records, const ChangeSource& changes,
                                    const BuildControl& control);

}  // namespace plbf

#endif  // PLBF_CORE_CHANGES_COMPACTION_H_
