
#include <cstdint>
#include <filesystem>
#include <string>

#include <gtest/gtest.h>

#include "core/bytes/byte_writer.h"
#include "core/keys/random.h"
#include "server/replica/replica.h"
#include "server/store/blobs.h"
#include "tests/server/replica_fixture.h"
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
      Must(versions().Activate("a", Must(store().View("a")).metadata().versions[0].version));
    if (choice > 2) {
      const KeyList keys = RandomKeys(1 + random.Below(300), step);
      Add("a", keys);
      present.Append(keys);
    }
    // Neither acknowledged nor synced, so it shows that the cut does throw writes away.
    Must(StageBlob(store(), [](const ByteSink& sink) { return sink("never synced"); }, {}));

    SCOPED_TRACE(step);
    AfterPowerCut([&](const Replica& restarted, const ScratchFolder& remains) {
      for (const auto& file : std::filesystem::directory_iterator(remains.Path(""))) {
        const std::string bytes = ReadFile(file.path());
        EXPECT_FALSE(file.path().extension() == ".log" && bytes.ends_with("never synced"));
      }
      EXPECT_EQ(Must(restarted.filters().Get("a"))->Describe(),
                Must(filters().Get("a"))->Describe());
      EXPECT_EQ(plbf::CountMaybe(restarted, "a", present), present.size());
    });
  }
}

}  // namespace
}  // namespace plbf
