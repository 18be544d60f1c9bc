#ifndef PLBF_SERVER_RPC_CALL_LIMITS_H_
#define PLBF_SERVER_RPC_CALL_LIMITS_H_

#include <cstddef>
#include <cstdint>

#include <absl/status/status.h>

#include "core/keys/key_batch.h"
#include "core/plan/options.h"
#include "core/plan/segments.h"
#include "plbf/plan.h"

namespace plbf {

// What calls may ask for. Each refusal names the flag that sets its limit.
struct CallLimits {
  absl::Status Check(KeyBatch batch) const;
  absl::Status Check(const PlanOptions& options, uint64_t histogram_length) const;

  uint64_t key_bytes = kMaxKeyBytes;
  uint64_t batch_keys = 1'000'000;
  uint64_t segments = kMaxSegments;
  uint64_t regions = kMaxRegions;

  // The most concurrent calls of each CallClass.
  size_t calls = 512;
  size_t streams = 1024;
  size_t writes = 1024;
  size_t plans = 8;
  size_t exact_queries = 256;
  unsigned stall_seconds = 300;
};

}  // namespace plbf

#endif  // PLBF_SERVER_RPC_CALL_LIMITS_H_
