// A filter as bytes. docs/snapshot-format.md describes them.

#ifndef PLBF_CORE_FILTER_SNAPSHOT_H_
#define PLBF_CORE_FILTER_SNAPSHOT_H_

#include <cstdint>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/bytes/byte_reader.h"
#include "core/bytes/byte_writer.h"
#include "core/filter/filter.h"
#include "plbf/filter_info.h"

namespace plbf {

absl::Status WriteSnapshot(const Filter& filter, ByteSink sink);

// Reads a snapshot of `size` bytes straight into the filter's own memory, and never allocates much
// more than `size`. Fails with kDataLoss if it is damaged, and with kUnimplemented if it is whole
// but has a version or a part that is unknown here.
absl::StatusOr<Filter> ReadSnapshot(ByteSource source, uint64_t size);

uint64_t SnapshotBytes(const Filter& filter);

// At least the bytes that a snapshot has beside its backups.
uint64_t SnapshotOverhead(const RegionTable& table, uint64_t key_count, uint64_t model_bytes);

// All but the name and the version, which a snapshot does not have.
FilterInfo DescribeSnapshot(const Filter& filter);

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_SNAPSHOT_H_
