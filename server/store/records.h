// What the store keeps.

#ifndef PLBF_SERVER_STORE_RECORDS_H_
#define PLBF_SERVER_STORE_RECORDS_H_

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/statusor.h>

#include "plbf/build.h"
#include "plbf/plan.h"

namespace plbf {

// For filters, snapshots and builds. Random, so that none is ever used twice.
uint64_t NewId();

struct SnapshotRef {
  uint64_t id = 0;
  uint64_t bytes = 0;
};

struct StoredVersion {
  uint64_t version = 0;
  SnapshotRef snapshot;
  PlanOptions options;
};

struct StoredFilter {
  std::string name;
  uint64_t id = 0;  // Tells it from an earlier filter of the same name.
  uint64_t serving_version = 0;
  std::vector<StoredVersion> versions;  // Oldest first.
};

struct StoredBuild {
  BuildInfo info;
  uint64_t sequence = 0;  // The order of the commits.
  std::string request_id;
};

absl::StatusOr<std::string> Encode(const StoredFilter& filter);
absl::StatusOr<std::string> Encode(const StoredBuild& build);
absl::Status Decode(std::string_view bytes, StoredFilter& filter);
absl::Status Decode(std::string_view bytes, StoredBuild& build);

}  // namespace plbf

#endif  // PLBF_SERVER_STORE_RECORDS_H_
