#include "server/cluster/failure_detector.h"

#include <cstdint>

#include <absl/status/status.h>
#include <gtest/gtest.h>

#include "proto/release.h"
#include "server/cluster/envelope.h"
#include "server/state_machine/transaction.h"
#include "tests/support/expect.h"

namespace plbf {
namespace {

LogEntry OlderHeartbeat(bool starting) {
  LogEntry entry = {.time = Time::clock::now()};
  entry.event.set_incarnation(7);
  entry.event.mutable_heartbeat()->set_replica("old-host");
  entry.event.mutable_heartbeat()->set_starting(starting);
  SetRelease({0, 2}, entry.event);
  return entry;
}

TEST(FailureDetector, WaitsForAnOlderReplicaOnlyWhileThatServes) {
  FailureDetector detector;
  detector.RecordEvent(OlderHeartbeat(/*starting=*/true));
  EXPECT_TRUE(detector.CheckNoOlderReplica().ok());

  detector.RecordEvent(OlderHeartbeat(/*starting=*/false));
  for (uint64_t i = 0; i < FailureDetector::kMissedHeartbeats; ++i) {
    EXPECT_TRUE(FailsWith(detector.CheckNoOlderReplica(), absl::StatusCode::kUnavailable,
                          "old-host, of release 0.2"));
    detector.RecordOwnHeartbeat();
  }
  EXPECT_TRUE(detector.CheckNoOlderReplica().ok());
}

}  // namespace
}  // namespace plbf
