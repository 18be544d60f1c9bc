// The values that the store keeps, other than the contents of blobs.

#ifndef PLBF_SERVER_STORE_METADATA_H_
#define PLBF_SERVER_STORE_METADATA_H_

#include <array>
#include <chrono>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>

#include "core/changes/change.h"
#include "core/keys/key_rules.h"
#include "plbf/build.h"
#include "plbf/filter_info.h"

namespace plbf {

using Time = std::chrono::system_clock::time_point;

inline int64_t MicrosOf(Time time) {
  return std::chrono::floor<std::chrono::microseconds>(time.time_since_epoch()).count();
}
inline Time TimeOfMicros(int64_t micros) { return Time(std::chrono::microseconds(micros)); }

enum class Durability {
  kSynced,    // This write, and all earlier writes, survive a power cut.
  kUnsynced,  // It survives only a crash of the process.
};

// Refers to a large value that is stored in chunks. `bytes` is 0 if there is no such value.
struct BlobRef {
  uint64_t id = 0;
  uint64_t bytes = 0;
};

// A version consists of its snapshot, then its imported changes, and then the filter's changes from
// `offset` on.
struct VersionMetadata {
  std::array<BlobRef, 4> blobs() const { return {snapshot, changes, recipe, records}; }
  bool has_records() const { return records.bytes > 0; }
  bool LacksMostOf(const VersionMetadata& other) const { return 2 * key_count < other.key_count; }
  uint64_t PendingAt(uint64_t head) const { return imported_changes + (head - offset); }

  uint64_t version = 0;
  Time create_time;
  uint64_t offset = 0;
  uint64_t replaced_version = 0;  // The version that was serving when this one was made.

  BlobRef snapshot;
  BlobRef changes;  // The changes that were pending in an imported file.
  BlobRef recipe;
  BlobRef records;
  uint64_t imported_changes = 0;

  // Copied from the snapshot, so that versions can be listed without reading it.
  uint64_t key_count = 0;
  double expected_fpr = 0;
  std::string model_id;

  uint64_t replan_count = 0;  // Copied from the recipe.
  // Another version was planned again for traffic that this one's plan does not know, so a rollback
  // makes this one cautious first.
  bool outdated = false;

  // If this version had under half the keys of the last full version when it was made, the number
  // of that version. Otherwise its own number, or 0 if release 0.1 wrote the metadata.
  uint64_t full_version = 0;
};

struct FilterMetadata {
  // Returns null if the version is not kept.
  const VersionMetadata* Find(uint64_t version) const;
  const VersionMetadata& serving() const { return *Find(serving_version); }
  // The version to go back to if the serving one has lost most keys. Otherwise the serving version.
  const VersionMetadata& LastFull() const;
  // The blobs of all versions.
  std::vector<BlobRef> blobs() const;
  bool RefersTo(BlobRef blob) const;
  // The rules that all versions share, and so without a model id.
  KeyRules key_rules() const { return {.ignore_case = ignore_case, .key_type = key_type}; }

  std::string name;
  uint64_t id = 0;  // Differs from the id of any earlier filter with this name.
  uint64_t serving_version = 0;
  std::vector<VersionMetadata> versions;  // Oldest first.
  bool ignore_case = false;
  uint64_t last_version = 0;        // The highest number so far, so that no number is used twice.
  uint64_t revision = 0;            // The id of the event that wrote this metadata.
  bool learn_from_traffic = false;  // As the latest build set it.
  // The rate that drifted traffic has reached, or 0. Only a re-plan lowers it, so that no import or
  // rollback lets a later build forget the drift.
  double drift_fpr = 0;
  // The minimums for the next version. See ShrinkOptions.
  uint64_t min_keys = 0;
  double min_keys_percent = 0;
  KeyType key_type = KeyType::kBytes;
};

// Stored separately from FilterMetadata for two reasons: a change of the allowlist does not
// conflict with a compare-and-set of the filter's metadata, and a replica of release 0.1 cannot
// drop it when it rewrites that metadata.
struct AllowlistMetadata {
  uint64_t revision = 0;   // Counts the changes.
  uint64_t key_bytes = 0;  // The length of all keys together.
  uint64_t digest = 0;     // As in Allowlist.
};

// Remembers a write by its request id, so that a retry changes nothing.
struct Receipt {
  uint64_t digest = 0;  // Tells a retry from another write with the same id.
  uint64_t offset = 0;  // The filter's head after the write.
};

struct StoredBuild {
  BuildInfo info;
  uint64_t number = 0;  // Builds are numbered in the order in which they were queued.
  std::string request_id;
  uint64_t upload_digest = 0;  // Set only with a request id.
  uint64_t lease = 0;          // The build fails if this is released before it has succeeded.
};

// A daemon's claim to be working on a filter. See LeaseManager.
struct Lease {
  uint64_t id = 0;
  uint64_t incarnation = 0;  // The holder.
  uint64_t event = 0;        // The id of the event that acquired it.
  std::string filter;
  Position position;  // The filter's id and head at that time, or zeros if it did not exist.
  bool exclusive = false;
};

// An entry of a cluster's VersionVector.
struct Origin {
  uint64_t id = 0;
  uint64_t sequence = 0;
};

// How much of a cluster's log a store has applied. A store that is in no cluster has none.
struct AppliedState {
  uint64_t cluster = 0;  // The id of the log's first event.
  uint64_t sequence = 0;
  uint64_t event = 0;  // The id of the event at `sequence`.
  Time clock;          // The latest time of any event so far, which is the same on all replicas.
  BlobRef checkpoint;
  uint64_t checkpoint_sequence = 0;
  bool caught_up = false;  // Whether this store has ever been up to date.

  // Release 0.1 drops the rest.
  uint64_t origin = 0;       // Of the event at `sequence`.
  uint64_t digest_from = 0;  // The digest is of the events from this one to `sequence`.
  uint64_t digest_sum = 0;
  uint64_t origins_from = 0;  // The version vector's `complete_from`.
  std::string divergence;     // Empty, unless this store is proven not to be a prefix of the log.
};

std::string Encode(const FilterMetadata& filter);
std::string Encode(const AllowlistMetadata& allowlist);
std::string Encode(const StoredBuild& build);
std::string Encode(const Receipt& receipt);
std::string Encode(const Lease& lease);
std::string Encode(const Origin& origin);
std::string Encode(const AppliedState& applied);
std::string Encode(const Change& change);

absl::Status Decode(std::string_view bytes, FilterMetadata& filter);
absl::Status Decode(std::string_view bytes, AllowlistMetadata& allowlist);
absl::Status Decode(std::string_view bytes, StoredBuild& build);
absl::Status Decode(std::string_view bytes, Receipt& receipt);
absl::Status Decode(std::string_view bytes, Lease& lease);
absl::Status Decode(std::string_view bytes, Origin& origin);
absl::Status Decode(std::string_view bytes, AppliedState& applied);
absl::Status Decode(std::string_view bytes, Change& change);

}  // namespace plbf

#endif  // PLBF_SERVER_STORE_METADATA_H_
