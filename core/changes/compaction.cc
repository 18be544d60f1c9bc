#include "core/changes/compaction.h"

#include <memory>
#include <utility>

#include "core/filter/key_reader.h"
#include "core/keys/listing.h"
#include "core/status/status.h"

namespace plbf {

absl::StatusOr<CountedRecords> MergeChanges(const Recipe& recipe, const VersionKeys& version,
                                            const BuildControl& control) {
  PLBF_ASSIGN_OR_RETURN(
      CountedRecords counted,
      CountedRecords::Open(recipe.segments(),
                           version.blobs.sources.value_or(Sources::OnlyDefault(0)),
                           control.new_scratch));
  const std::unique_ptr<KeyReader> keys = ReadKeys(recipe.scorer, version, control.stop);
  while (const ListedKey* key = keys->Next()) PLBF_RETURN_IF_ERROR(counted.Add(*key));
  PLBF_RETURN_IF_ERROR(keys->Finish());
  PLBF_RETURN_IF_ERROR(counted.Flush());
  return counted;
}

absl::StatusOr<BuiltFilter> Compact(Recipe recipe, const VersionKeys& version,
                                    const BuildControl& control) {
  PLBF_ASSIGN_OR_RETURN(CountedRecords counted, MergeChanges(recipe, version, control));
  // The keys were already accepted, so refusing to compact would only let the changes pile up.
  return Assemble(std::move(recipe), std::move(counted), SmallBudgetPolicy::kLoosen, control);
}

}  // namespace plbf
