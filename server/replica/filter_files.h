// Exports and imports. A file holds both a version and an allowlist.

#ifndef PLBF_SERVER_REPLICA_FILTER_FILES_H_
#define PLBF_SERVER_REPLICA_FILTER_FILES_H_

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/bytes/byte_writer.h"
#include "core/changes/export_file.h"
#include "core/filter/scratch.h"
#include "plbf/build.h"
#include "plbf/filter_info.h"
#include "server/replica/replica.h"
#include "server/store/filter_view.h"
#include "server/store/metadata.h"

namespace plbf {

// Writes the serving version, its pending changes and the allowlist.
absl::Status ExportFile(const FilterView& view, bool with_records, const ByteSink& sink);

// Makes the file the next version of the lease's filter. If the file has an allowlist, even an
// empty one, that then replaces the filter's. A file without records has only the allowlist's
// hashes. Those that the filter's list lacks become removals.
absl::StatusOr<FilterInfo> ImportFile(Replica& replica, const Lease& lease, const ExportBlobs& file,
                                      const ShrinkOptions& shrink,
                                      const ScratchFactory& new_scratch);

}  // namespace plbf

#endif  // PLBF_SERVER_REPLICA_FILTER_FILES_H_
