// The messages of metadata.proto, and what follows from their fields.

#ifndef PLBF_SERVER_STORE_METADATA_H_
#define PLBF_SERVER_STORE_METADATA_H_

#include <chrono>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>

#include "core/changes/change.h"
#include "core/keys/key_rules.h"
#include "core/keys/listing.h"
#include "plbf/build.h"
#include "server/store/metadata.pb.h"

namespace plbf {

using AllowlistMetadata = store::AllowlistMetadata;
using AppliedState = store::AppliedState;
using BlobRef = store::BlobRef;
using FilterMetadata = store::FilterMetadata;
using Lease = store::Lease;
using Receipt = store::Receipt;
using VersionMetadata = store::VersionMetadata;

using Time = std::chrono::system_clock::time_point;

enum class Durability {
  kSynced,    // This write, and all earlier writes, survive a power cut.
  kUnsynced,  // It survives only a crash of the process.
};

// Not the message itself, because the rest of the server knows a build as a BuildInfo.
struct StoredBuild {
  BuildInfo info;
  uint64_t number = 0;  // Builds are numbered in the order in which they were queued.
  std::string request_id;
  uint64_t upload_digest = 0;  // Set only with a request id.
  uint64_t lease = 0;          // The build fails if this is released before it has succeeded.
};

BlobRef MakeBlobRef(uint64_t id, uint64_t bytes);
// Both leave out the empty blobs.
std::vector<BlobRef> BlobRefsOf(const VersionMetadata& version);
std::vector<BlobRef> BlobRefsOf(const FilterMetadata& filter);
bool RefersTo(const FilterMetadata& filter, const BlobRef& blob);

inline absl::Status VersionChanged() { return absl::AbortedError("the version changed meanwhile"); }

inline bool HasRecords(const VersionMetadata& version) {
  return version.records_blob().bytes() > 0;
}
// A version from before release 0.3, or from a file without records, has only the source "default".
Sources SourcesOf(const VersionMetadata& version);
void SetSources(const Sources& sources, VersionMetadata& version);

inline bool HasExpiredKeys(const VersionMetadata& version, Micros now) {
  return !version.sources().empty() && version.first_expiry_micros() <= now;
}

// The percentage of a source's keys that the next version must give it.
inline double MinKeysPercentOf(const FilterMetadata& filter) {
  constexpr double kDefault = 50;
  const bool is_set =
      filter.has_minimums() || filter.min_keys() > 0 || filter.min_keys_percent() > 0;
  return is_set ? filter.min_keys_percent() : kDefault;
}

// The id under which a replica stores the filter's traffic.
inline uint64_t TrafficIdOf(const FilterMetadata& filter) {
  return filter.id() + filter.traffic_resets();
}

inline bool LacksMostOf(const VersionMetadata& version, const VersionMetadata& other) {
  return 2 * version.key_count() < other.key_count();
}
// Requires a head at or after the version's offset.
uint64_t PendingAt(const VersionMetadata& version, uint64_t head);

// The invariant of a stored filter: it has an id, its versions are in order, none has a number
// above `last_version`, and one of them serves.
bool IsWellFormed(const FilterMetadata& filter);
// Returns null if the version is not kept.
const VersionMetadata* FindVersion(const FilterMetadata& filter, uint64_t version);
// Both require a filter that is well formed. The last full version is the one to go back to if the
// serving version has lost most keys, and otherwise the serving version.
const VersionMetadata& ServingVersion(const FilterMetadata& filter);
const VersionMetadata& LastFullVersion(const FilterMetadata& filter);
// The rules that all versions share, and so without a model id.
KeyRules KeyRulesOf(const FilterMetadata& filter);

std::string Encode(const StoredBuild& build);
std::string Encode(const Change& change);

absl::Status Decode(std::string_view bytes, google::protobuf::MessageLite& message);
absl::Status Decode(std::string_view bytes, FilterMetadata& filter);
absl::Status Decode(std::string_view bytes, StoredBuild& build);
absl::Status Decode(std::string_view bytes, Change& change);

}  // namespace plbf

#endif  // PLBF_SERVER_STORE_METADATA_H_
