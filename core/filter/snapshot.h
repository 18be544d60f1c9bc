#ifndef PLBF_CORE_FILTER_SNAPSHOT_H_
#define PLBF_CORE_FILTER_SNAPSHOT_H_

// Serializes a Filter. docs/snapshot-format.md describes the format.

#include <cstdint>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/bytes/byte_reader.h"
#include "core/bytes/byte_writer.h"
#include "core/bytes/frame.h"
#include "core/filter/filter.h"
#include "core/keys/key_rules.h"
#include "core/model/ngram_model.h"
#include "core/plan/region_table.h"
#include "plbf/filter_info.h"

namespace plbf {

inline constexpr FrameKind kSnapshotFrame = {"PLBF", "snapshot"};

absl::Status WriteSnapshot(const Filter& filter, ByteSink sink);

// Reads a snapshot of `size` bytes straight into the filter's own memory, and never allocates much
// more than `size`. Fails as ReadFrame() does.
absl::StatusOr<Filter> ReadSnapshot(ByteSource source, uint64_t size);

uint64_t SnapshotBytes(const Filter& filter);

// The sum of these four is an upper bound on the bytes that a snapshot has besides its regions'
// backup filters and its known non-keys.
uint64_t SnapshotOverhead(const RegionTable& table, uint64_t key_count, const KeyRules& rules = {});
uint64_t ModelPartBytes(const NgramModel& model);
uint64_t StrayPartOverhead(uint64_t stray_keys);
uint64_t LevelsPartBytes(const LevelFilters& levels);

// These leave out the key type.
void WriteRules(const KeyRules& rules, ByteWriter& writer);
KeyRules ReadRules(ByteReader& reader);

// Sets only the fields that a snapshot holds: no name, version or pending changes.
FilterInfo DescribeSnapshot(const Filter& filter);

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_SNAPSHOT_H_
