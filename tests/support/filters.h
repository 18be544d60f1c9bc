// Building and asking filters in this process, for tests and benchmarks. Failures throw.

#ifndef PLBF_TESTS_SUPPORT_FILTERS_H_
#define PLBF_TESTS_SUPPORT_FILTERS_H_

#include <cstdint>
#include <string>

#include <absl/status/statusor.h>

#include "core/filter/filter.h"
#include "core/filter/filter_builder.h"
#include "plbf/build.h"
#include "tests/support/samples.h"

namespace plbf {

// The options under which the planner does just what the paper does.
PlanOptions PaperOptions(Algorithm algorithm, uint32_t regions);

absl::StatusOr<BuiltFilter> TryBuild(const KeyList& keys, const KeyList& non_keys,
                                     const BuildOptions& options = {},
                                     const BuildControl& control = {});
Filter Build(const DataSet& set, const BuildOptions& options = {});

uint64_t CountMaybe(const Filter& filter, const KeyList& keys);
double BitsPerKeyOf(const Filter& filter);
std::string SnapshotOf(const Filter& filter);

}  // namespace plbf

#endif  // PLBF_TESTS_SUPPORT_FILTERS_H_
