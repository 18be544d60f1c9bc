#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <string>
#include <thread>
#include <vector>

#include <gtest/gtest.h>

#include "core/filter/assembly.h"
#include "core/keys/change_table.h"
#include "core/keys/key_batch.h"
#include "server/builds/compactor.h"
#include "server/catalog/catalog.h"
#include "tests/server/store_fixture.h"
#include "tests/support/filters.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"

namespace plbf {
namespace {

using Concurrency = StoreTest;

// Its worth is under ThreadSanitizer. The end-to-end oracle does the same through real processes.
TEST_F(Concurrency, AddedKeysAreFoundWhileVersionsComeAndGo) {
  const KeyList keys = RandomKeys(150'000, 130);
  const KeyBatch all = keys.batch();
  const LogPin from_the_start = Must(catalog().Pin("a"));
  Publish("a", {});
  const Catalog::Handle filter = Must(catalog().Find("a"));
  Compactor compactor = NewCompactor();
  std::atomic<size_t> added = 0;
  const auto until_all_are_added = [&](auto work) {
    return std::jthread([&, work] {
      do {
        work();
      } while (added < all.keys.size());
    });
  };

  const std::array threads = {until_all_are_added([&] {
                                std::vector<uint8_t> answers(added);
                                Must(filter->Query(all.Slice(0, answers.size()), answers));
                                EXPECT_EQ(std::count(answers.begin(), answers.end(), 0), 0);
                                filter->Describe();
                              }),
                              until_all_are_added([&] { Must(compactor.CompactNow("a", {})); }),
                              until_all_are_added([&] {
                                Publish("a", {}, from_the_start);
                                Must(catalog().Activate("a", 0));
                              })};
  for (; added < all.keys.size(); added += 1000) {
    Must(catalog().Write("a", ChangeKind::kAdd, all.Slice(added, 1000), std::to_string(added)));
  }
}

TEST_F(Concurrency, ALargeBuildUsesSeveralCores) {
  const DataSet set = RandomSet(400'000, 0, 0);
  const BuiltFilter built = Must(TryBuild(set.keys, {}, {.plan = {.fpr = 1.0 / 16}}, {.cores = 3}));
  EXPECT_EQ(plbf::CountMaybe(built.filter, set.keys), set.keys.size());
}

}  // namespace
}  // namespace plbf
