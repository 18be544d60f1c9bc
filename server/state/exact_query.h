// Exact queries, and the building of the indexes that they read.

#ifndef PLBF_SERVER_STATE_EXACT_QUERY_H_
#define PLBF_SERVER_STATE_EXACT_QUERY_H_

#include <cstdint>
#include <memory>
#include <span>
#include <stop_token>
#include <string>
#include <vector>

#include <absl/functional/function_ref.h>
#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/filter/exact_answers.h"
#include "core/keys/key_batch.h"
#include "server/state/filter_table.h"
#include "server/state/serving_filter.h"
#include "server/store/metadata.h"
#include "server/store/record_index.h"
#include "server/store/store.h"

namespace plbf {

// Like ServingFilter::Query(), but an answer of 1 means that the key is in the set, whatever its
// score and the model id. It reads the disk, and first builds the index of the records if that is
// missing.
//
// Fails with kFailedPrecondition if the version has no records, with kUnavailable if this replica
// has yet to get them, and with kDataLoss if they are damaged.
absl::StatusOr<QueriedVersion> QueryExactly(const Store& store, const ServingFilter& filter,
                                            Micros now, KeyBatch batch, std::span<uint8_t> answers,
                                            Reasons& reasons);

// Calls `use` with the serving version, and again if its index has to be replaced. Fails likewise.
absl::Status UseExactly(
    const Store& store, const ServingFilter& filter, Micros time,
    absl::FunctionRef<absl::Status(const FilterState&, const ExactFilter&)> use);

// Whether the filter's present callers will be answered from the records of `next`.
inline bool ChangesModel(const FilterState& filter, const VersionMetadata& next) {
  return ServingVersion(filter.answering()).model_id() != next.model_id();
}

// If the filter has had exact queries, or its model changes, builds the index of the version that
// is about to serve, so that queries need not wait for it. A failure is left for those queries to
// report. `filter` may be null. Hold the result until the version serves, or the index is deleted
// as unused.
[[nodiscard]] std::shared_ptr<RecordIndex> PrepareForExactQueries(const Store& store,
                                                                  const FilterHandle& filter,
                                                                  const VersionMetadata& next,
                                                                  const std::stop_token& stop);

// Builds the missing indexes of all serving versions whose records have a local copy.
absl::Status IndexServingVersions(const Store& store, const FilterTable& filters,
                                  const std::stop_token& stop);

}  // namespace plbf

#endif  // PLBF_SERVER_STATE_EXACT_QUERY_H_
