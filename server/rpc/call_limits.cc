#include "server/rpc/call_limits.h"

#include "core/status/status.h"

namespace plbf {

absl::Status CallLimits::Check(KeyBatch batch) const {
  // ValidateBatch() checks the format's own limit.
  for (size_t i = 0; key_bytes < kMaxKeyBytes && i < batch.keys.size(); ++i) {
    if (batch.keys[i].size() <= key_bytes) continue;
    return InvalidArgument(
        "keys[{}] of a batch has {} bytes, and the limit is {} (--max-key-bytes)", i,
        batch.keys[i].size(), key_bytes);
  }
  return absl::OkStatus();
}

absl::Status CallLimits::Check(const PlanOptions& options, uint64_t histogram_length) const {
  if (const uint64_t asked = SegmentCount(options, histogram_length); asked > segments) {
    return InvalidArgument("segments is {}, and the limit is {} (--max-segments)", asked, segments);
  }
  if (options.regions.value_or(0) > regions) {
    return InvalidArgument("regions is {}, and the limit is {} (--max-regions)", *options.regions,
                           regions);
  }
  return absl::OkStatus();
}

}  // namespace plbf
