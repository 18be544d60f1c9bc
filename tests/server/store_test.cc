#include "server/store/store.h"

#include <memory>

#include <rocksdb/db.h>

#include "server/catalog/catalog.h"
#include "tests/support/expect.h"
#include "tests/support/filters.h"
#include "tests/support/scratch_folder.h"

namespace plbf {
namespace {

class StoreTest : public testing::Test {
 protected:
  StoreTest() { Reopen(); }

  void Close() {
    catalog_.reset();
    store_.reset();
  }

  void Reopen() {
    Close();
    store_ = Must(Store::Open(path()));
    catalog_ = Must(Catalog::Open(*store_));
  }

  void Publish(const std::string& name, const DataSet& set) {
    Must(catalog_->Publish(name, Build(set), {},
                           [](const FilterInfo& /*info*/, StoreWrite& /*write*/) {}, {}));
  }

  std::string path() const { return folder_.Path("store"); }
  Store& store() { return *store_; }
  Catalog& catalog() { return *catalog_; }

 private:
  ScratchFolder folder_;
  std::unique_ptr<Store> store_;
  std::unique_ptr<Catalog> catalog_;
};

TEST_F(StoreTest, KeepsASnapshotOfSeveralChunks) {
  const Filter filter = Build(RandomSet(700'000, 0, 0), {.plan = {.fpr = 1e-9}});
  const SnapshotRef snapshot = Must(store().StageSnapshot(filter, {}));
  ASSERT_GT(snapshot.bytes, 2 * kChunkBytes);
  Must(store().Commit({.put_filters = {{"a", 1, 1, {{1, snapshot}}}}}));
  Reopen();
  EXPECT_TRUE(SnapshotOf(Must(store().ReadSnapshot(snapshot))) == SnapshotOf(filter));
}

TEST_F(StoreTest, ForgetsSnapshotsThatNoFilterNames) {
  std::vector<SnapshotRef> staged;
  for (int i = 0; i < 10; ++i) {
    Publish("kept" + std::to_string(i), RandomSet(10, 0, 0));
    staged.push_back(Must(store().StageSnapshot(Build(RandomSet(10, 0, 0)), {})));
  }
  Reopen();
  for (const SnapshotRef& snapshot : staged) EXPECT_FALSE(store().ReadSnapshot(snapshot).ok());
  EXPECT_EQ(catalog().List().size(), 10);
  for (const Catalog::Handle& filter : catalog().List()) EXPECT_EQ(filter->info().damage, "");
}

TEST_F(StoreTest, KeepsThreeVersionsAndNoneAfterADrop) {
  std::vector<SnapshotRef> snapshots;
  for (size_t keys = 1; keys <= 5; ++keys) {
    Publish("a", RandomSet(keys, 0, 0));
    snapshots.push_back(Must(catalog().Find("a"))->record().versions.back().snapshot);
  }
  for (size_t i = 0; i < 5; ++i) EXPECT_EQ(store().ReadSnapshot(snapshots[i]).ok(), i >= 2);
  Reopen();
  const Catalog::Handle pinned = Must(catalog().Find("a"));
  EXPECT_EQ(pinned->info().version, 5);
  EXPECT_EQ(pinned->info().key_count, 5);

  Must(catalog().Drop("a"));
  for (const SnapshotRef& snapshot : snapshots) EXPECT_FALSE(store().ReadSnapshot(snapshot).ok());
  Publish("a", {});
  EXPECT_NE(Must(catalog().Find("a"))->record().id, pinned->record().id);
}

TEST_F(StoreTest, ADamagedFilterFailsItsQueriesAndLeavesTheOthers) {
  const DataSet set = RandomSet(50'000, 0, 0);
  Publish("damaged", set);
  Publish("small", RandomSet(10, 0, 0));
  Reopen();  // Moves the large snapshot from the log to a file of its own.
  Close();
  for (const auto& file : std::filesystem::directory_iterator(path())) {
    if (file.path().extension() != ".blob") continue;
    std::fstream(file.path(), std::ios::in | std::ios::out).seekp(20'000) << "damage";
  }
  Reopen();
  std::vector<uint8_t> answers(set.keys.size());
  const auto query = [&](const char* name) {
    return Must(catalog().Find(name))->Query(set.keys.batch(), answers);
  };
  EXPECT_TRUE(FailsWith(query("damaged"), absl::StatusCode::kDataLoss, "build it again"));
  EXPECT_TRUE(query("small").ok());
  Publish("damaged", set);
  EXPECT_TRUE(query("damaged").ok());
}

TEST_F(StoreTest, RefusesANewerFormat) {
  Close();
  rocksdb::DB* opened = nullptr;
  ASSERT_TRUE(rocksdb::DB::Open({}, path(), &opened).ok());
  ASSERT_TRUE(std::unique_ptr<rocksdb::DB>(opened)->Put({}, "format", "2").ok());
  EXPECT_TRUE(FailsWith(Store::Open(path()).status(), absl::StatusCode::kFailedPrecondition,
                        "format version 2"));
}

}  // namespace
}  // namespace plbf
