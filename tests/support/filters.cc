#include "tests/support/filters.h"

#include <numeric>
#include <vector>

#include "core/filter/assembly.h"
#include "core/filter/build_control.h"
#include "core/filter/query.h"
#include "core/filter/snapshot.h"
#include "core/status/status.h"
#include "tests/support/must.h"

namespace plbf {

PlanOptions PaperOptions(Algorithm algorithm, uint32_t regions) {
  return {.algorithm = algorithm,
          .regions = regions,
          .order = Order::kScore,
          .estimate = Estimate::kPlain,
          .backup = Backup::kBloom};
}

absl::StatusOr<BuiltFilter> TryBuild(const KeyList& keys, const KeyList& non_keys,
                                     const BuildOptions& options, const BuildControl& control) {
  PLBF_ASSIGN_OR_RETURN(Upload upload, Upload::Open(options, control.new_scratch));
  PLBF_RETURN_IF_ERROR(upload.AddKeys(keys.batch()));
  PLBF_RETURN_IF_ERROR(upload.AddNonKeys(non_keys.batch()));
  return BuildFilter(upload, control);
}

Filter Build(const DataSet& set, const BuildOptions& options) {
  return Must(TryBuild(set.keys, set.non_keys, options)).filter;
}

uint64_t CountMaybe(const Filter& filter, const KeyList& keys) {
  std::vector<uint8_t> answers(keys.size());
  Must(QueryFilter(filter, {}, keys.batch(), answers));
  return std::accumulate(answers.begin(), answers.end(), uint64_t{0});
}

double BitsPerKeyOf(const Filter& filter) {
  return 8 * Fraction(SnapshotBytes(filter), filter.key_count);
}

std::string SnapshotOf(const Filter& filter) {
  std::string bytes;
  Must(WriteSnapshot(filter, AppendTo(bytes)));
  return bytes;
}

}  // namespace plbf
