#ifndef PLBF_CORE_CHANGES_COMPACTION_H_
#define PLBF_CORE_CHANGES_COMPACTION_H_

#include <absl/status/statusor.h>

#include "core/changes/version_keys.h"
#include "core/filter/assembly.h"
#include "core/filter/build_control.h"
#include "core/filter/counted_records.h"
#include "core/filter/recipe.h"

namespace plbf {

// Keeps the result of ReadKeys() in scratch space.
absl::StatusOr<CountedRecords> MergeChanges(const Recipe& recipe, const VersionKeys& version,
                                            const BuildControl& control);

// Merges the changes, and then plans and fills a new filter.
absl::StatusOr<BuiltFilter> Compact(Recipe recipe, const VersionKeys& version,
                                    const BuildControl& control);

}  // namespace plbf

#endif  // PLBF_CORE_CHANGES_COMPACTION_H_
