// What the store keeps.

#ifndef PLBF_SERVER_STORE_RECORDS_H_
#define PLBF_SERVER_STORE_RECORDS_H_

#include <array>
#include <chrono>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>

#include "core/changes/change.h"
#include "plbf/build.h"

namespace plbf {

using Time = std::chrono::system_clock::time_point;

inline int64_t MicrosOf(Time time) {
  return std::chrono::floor<std::chrono::microseconds>(time.time_since_epoch()).count();
}
inline Time TimeOfMicros(int64_t micros) { return Time(std::chrono::microseconds(micros)); }

// Bytes that are kept in chunks. Empty if there are none.
struct BlobRef {
  uint64_t id = 0;
  uint64_t bytes = 0;
};

// A version's keys are those of its snapshot, then its own changes, then the log from `offset` on.
struct StoredVersion {
  std::array<BlobRef, 4> blobs() const { return {snapshot, changes, recipe, records}; }
  bool has_records() const { return records.bytes > 0; }
  uint64_t PendingAt(uint64_t head) const { return imported_changes + (head - offset); }

  uint64_t version = 0;
  Time create_time;
  uint64_t offset = 0;
  uint64_t replaced_version = 0;  // The one that was serving when this was made.

  BlobRef snapshot;
  BlobRef changes;  // Those that were pending in an imported file. No other version has them.
  BlobRef recipe;
  BlobRef records;
  uint64_t imported_changes = 0;

  // From the snapshot, so that versions can be listed without reading one.
  uint64_t key_count = 0;
  double expected_fpr = 0;
  std::string model_id;
};

struct StoredFilter {
  // Null if it is not kept.
  const StoredVersion* Find(uint64_t version) const;
  const StoredVersion& serving() const { return *Find(serving_version); }
  // Of all versions.
  std::vector<BlobRef> blobs() const;
  bool Names(BlobRef blob) const;

  std::string name;
  uint64_t id = 0;  // Tells it from an earlier filter of the same name.
  uint64_t serving_version = 0;
  std::vector<StoredVersion> versions;  // Oldest first.
  bool ignore_case = false;
  uint64_t last_version = 0;  // Kept or not, so that no number is used twice.
  uint64_t revision = 0;      // The id of the event that wrote this.
};

// What a write with a request id was, and where it ended.
struct Receipt {
  uint64_t digest = 0;
  uint64_t offset = 0;
};

struct StoredBuild {
  BuildInfo info;
  uint64_t sequence = 0;  // The order of the commits.
  std::string request_id;
  uint64_t upload_digest = 0;  // Only with a request id.
  uint64_t pin = 0;            // If this goes first, the build has failed.
};

// A daemon's claim to be working on a filter.
struct StoredPin {
  uint64_t id = 0;
  uint64_t run = 0;    // Of the daemon that holds it.
  uint64_t event = 0;  // That took it.
  std::string filter;
  Position position;  // Where the filter's log stood, if there was one.
  bool exclusive = false;
};

// How far a replica's store has followed its cluster's log. All zero on one machine.
struct Mark {
  uint64_t cluster = 0;  // The id of the log's first event.
  uint64_t sequence = 0;
  uint64_t event = 0;  // The id of the one at `sequence`.
  Time clock;          // The latest time of any event so far, and so the same on all replicas.
  BlobRef checkpoint;
  uint64_t checkpoint_sequence = 0;
  bool caught_up = false;  // Whether this store ever had.
};

std::string Encode(const StoredFilter& filter);
std::string Encode(const StoredBuild& build);
std::string Encode(const Receipt& receipt);
std::string Encode(const StoredPin& pin);
std::string Encode(const Mark& mark);
std::string Encode(const Change& change);

absl::Status Decode(std::string_view bytes, StoredFilter& filter);
absl::Status Decode(std::string_view bytes, StoredBuild& build);
absl::Status Decode(std::string_view bytes, Receipt& receipt);
absl::Status Decode(std::string_view bytes, StoredPin& pin);
absl::Status Decode(std::string_view bytes, Mark& mark);
absl::Status Decode(std::string_view bytes, Change& change);

}  // namespace plbf

#endif  // PLBF_SERVER_STORE_RECORDS_H_
