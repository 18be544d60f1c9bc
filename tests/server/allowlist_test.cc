#include <string>
#include <string_view>
#include <vector>

#include <gtest/gtest.h>

#include "core/keys/key_hash.h"
#include "server/store/database.h"
#include "server/store/layout.h"
#include "tests/server/replica_fixture.h"
#include "tests/support/expect.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"

namespace plbf {
namespace {

using Keys = std::vector<std::string_view>;

class StoredAllowlist : public ReplicaTest {
 protected:
  StoredAllowlist() { Publish("a", set_); }

  absl::Status Allow(const Keys& keys, std::string_view request_id = "") {
    return replica().keys().WriteAllowlist("a", ChangeKind::kAdd, keys, request_id).status();
  }
  absl::Status Disallow(const Keys& keys) {
    return replica().keys().WriteAllowlist("a", ChangeKind::kRemove, keys, "").status();
  }
  uint64_t Size() const { return filters().Find("a")->Describe().allowlist_size; }

  const DataSet set_ = RandomSet(100, 0, 0);
  const std::string_view key_ = set_.keys.keys().front();
};

TEST_F(StoredAllowlist, RefusesAWholeBatchThatWouldPassALimit) {
  Reopen({.allowlist = {.keys = 3, .key_bytes = 10}});
  constexpr absl::StatusCode kFull = absl::StatusCode::kResourceExhausted;
  Must(Allow({"a", "b", "a"}));
  EXPECT_TRUE(FailsWith(Allow({"c", "d"}), kFull, "--max-allowlist-keys"));
  EXPECT_TRUE(FailsWith(Allow({"nine byte"}), kFull, "--max-allowlist-bytes"));
  EXPECT_EQ(Size(), 2);
  Must(Disallow({"b", "b", "never there"}));
  Must(Allow({"a", "nine byte"}));

  // A list that is over a lowered limit can still be sent again, and can shrink.
  Reopen({.allowlist = {.keys = 0}});
  Must(Allow({"a"}));
  Must(Disallow({"a"}));
  EXPECT_EQ(Size(), 1);
}

TEST_F(StoredAllowlist, IsNotChangedByALateRetry) {
  Must(Allow({key_}, "first"));
  Must(Disallow({key_}));
  Must(Allow({key_}, "first"));
  EXPECT_EQ(CountMaybe("a", set_.keys), 100);
  EXPECT_TRUE(IsInvalid(Allow({"other"}, "first"), "request_id"));
  EXPECT_TRUE(IsInvalid(
      replica().keys().Write("a", ChangeKind::kAdd, {{&key_, 1}}, "first").status(), "request_id"));
}

TEST_F(StoredAllowlist, SurvivesAPowerCutAndGoesWithItsFilter) {
  Must(Allow({key_}));
  AfterPowerCut([&](const Replica& restarted, const ScratchFolder&) {
    EXPECT_EQ(plbf::CountMaybe(restarted, "a", set_.keys), 99);
  });
  const uint64_t id = filters().Find("a")->metadata()->id();
  Must(versions().Drop("a"));
  EXPECT_FALSE(Must(store().View().Get(layout::AllowlistKey(id))));
  EXPECT_FALSE(Must(store().View().Get(layout::AllowedKey(id, HashKey(key_)))));
  Publish("a", set_);
  EXPECT_EQ(CountMaybe("a", set_.keys), 100);
}

TEST_F(StoredAllowlist, IfDamagedFailsItsFiltersQueriesAndLeavesTheOthers) {
  Publish("b", set_);
  Must(Allow({"other"}));
  Batch batch;
  batch.Put(layout::AllowedKey(filters().Find("a")->metadata()->id(), HashKey("other")), key_);
  Must(store().database().Write(batch, Durability::kSynced));
  Reopen();
  std::vector<uint8_t> answers(100);
  EXPECT_TRUE(FailsWith(filters().Find("a")->Query(set_.keys.batch(), answers).status(),
                        absl::StatusCode::kDataLoss, "allowlist"));
  EXPECT_TRUE(Mentions(filters().Find("a")->Describe().damage, "drop the filter"));
  EXPECT_EQ(CountMaybe("b", set_.keys), 100);
  Must(versions().Drop("a"));
}

}  // namespace
}  // namespace plbf
