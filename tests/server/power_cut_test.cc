
#include <cstdint>
#include <filesystem>
#include <set>
#include <string>

#include <gtest/gtest.h>

#include "core/bytes/byte_writer.h"
#include "core/keys/random.h"
#include "server/replica/replica.h"
#include "server/store/blobs.h"
#include "server/store/database.h"
#include "server/store/metadata.h"
#include "server/store/store.h"
#include "tests/server/replica_fixture.h"
#include "tests/server/simulated_disk.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/scratch_folder.h"

namespace plbf {
namespace {

using PowerCut = ReplicaTest;

TEST_F(PowerCut, KeepsAllThatWasAcknowledged) {
  Random random(120);
  KeyList present;
  for (int step = 0; step < 40; ++step) {
    const uint64_t choice = step < 2 ? 0 : random.Below(5);
    if (choice == 0) Publish("a", {present});
    if (choice == 1) Must(NewCompactor().CompactNow("a", {}));
    if (choice == 2)
      Must(Activate("a", Must(store().View("a")).metadata().versions()[0].version()));
    if (choice > 2) {
      const KeyList keys = RandomKeys(1 + random.Below(300), step);
      Add("a", keys);
      present.Append(keys);
    }
    // Neither acknowledged nor synced, so it shows that the cut does throw writes away.
    Must(StageBlob(store(), [](const ByteSink& sink) { return sink("never synced"); }, {}));

    SCOPED_TRACE(step);
    const auto check_filter = [&](const Replica& restarted, const ScratchFolder& /*remains*/) {
      EXPECT_EQ(Must(restarted.filters().Get("a"))->Describe(),
                Must(filters().Get("a"))->Describe());
      EXPECT_EQ(plbf::CountMaybe(restarted, "a", present), present.size());
    };
    AfterPowerCut(check_filter, /*seed=*/step);
    AfterPowerCut([&](const Replica& restarted, const ScratchFolder& remains) {
      for (const auto& file : std::filesystem::directory_iterator(remains.Path(""))) {
        const std::string bytes = ReadFile(file.path());
        EXPECT_FALSE(file.path().extension() == ".log" && bytes.ends_with("never synced"));
      }
      check_filter(restarted, remains);
    });
  }
}

// A cluster's replica does not sync, and trusts its AppliedState to say where to go on.
TEST_F(PowerCut, TakesOnlyTheEndOfTheUnsyncedWrites) {
  constexpr uint64_t kWritesPerLog = 10;
  StalledFlush flush(store().database().reader());
  for (uint64_t sequence = 1; sequence <= 3 * kWritesPerLog; ++sequence) {
    StoreWrite write;
    write.put_leases.emplace_back().set_id(sequence);
    write.applied.emplace().set_sequence(sequence);
    Must(store().Commit({write}, Durability::kUnsynced));
    if (sequence == kWritesPerLog || sequence == 2 * kWritesPerLog) {
      ASSERT_TRUE(flush.BeginNextLog().ok());
    }
  }

  std::set<uint64_t> outcomes;
  for (uint64_t seed = 0; seed < 20; ++seed) {
    const ScratchFolder remains;
    disk().CopyRemains(path(), remains, seed);
    const auto restarted = Must(Store::Open(remains.Path("")));
    const uint64_t applied = Must(restarted->View().ReadAppliedState()).sequence();
    EXPECT_EQ(Must(restarted->View().ReadLeases()).size(), applied) << seed;
    outcomes.insert(applied);
  }
  EXPECT_GT(outcomes.size(), 3);
}

}  // namespace
}  // namespace plbf
