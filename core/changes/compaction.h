#ifndef PLBF_CORE_CHANGES_COMPACTION_H_
#define PLBF_CORE_CHANGES_COMPACTION_H_

#include <absl/status/statusor.h>

#include "core/bytes/blob.h"
#include "core/changes/change.h"
#include "core/filter/assembly.h"
#include "core/filter/build_control.h"
#include "core/filter/recipe.h"

namespace plbf {

// Merges changes into a version's records, and then plans and fills a new filter. The changes are
// held in memory, and the records are streamed.
//
// A key that was added under a scorer other than the recipe's becomes a stray: a key that is found
// whatever its score.
absl::StatusOr<BuiltFilter> Compact(Recipe recipe, const Blob& records, const ChangeSource& changes,
                                    const BuildControl& control);

}  // namespace plbf

#endif  // PLBF_CORE_CHANGES_COMPACTION_H_
