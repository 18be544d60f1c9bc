#include "server/store/store.h"

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <functional>
#include <memory>
#include <string>
#include <system_error>
#include <vector>

#include <absl/status/status.h>
#include <gtest/gtest.h>
#include <rocksdb/db.h>

#include "core/bytes/blob.h"
#include "core/bytes/byte_writer.h"
#include "plbf/filter_info.h"
#include "server/state/filter_table.h"
#include "server/store/blobs.h"
#include "server/store/database.h"
#include "server/store/metadata.h"
#include "server/store/open_database.h"
#include "tests/server/replica_fixture.h"
#include "tests/support/expect.h"
#include "tests/support/filters.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/scratch_folder.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

uint64_t FolderBytes(const std::string& folder) {
  uint64_t bytes = 0;
  for (const auto& file : std::filesystem::directory_iterator(folder)) {
    std::error_code gone;
    const uint64_t size = file.file_size(gone);
    if (!gone) bytes += size;
  }
  return bytes;
}

absl::Status ReadBlob(const Store& store, const BlobRef& blob) {
  std::string bytes;
  return CopyBlob(store.View().BlobOf(blob), AppendTo(bytes));
}

using StoreTest = ReplicaTest;

// The sanitizer builds run these tests too, and must not have lost their assertions.
#if defined(__SANITIZE_THREAD__) || !defined(NDEBUG)
TEST(InvariantDeathTest, AFilterMustKeepItsServingVersion) {
  EXPECT_DEATH(ServingVersion(FilterMetadata()), "IsWellFormed");
}
#endif

TEST_F(StoreTest, KeepsBlobsOfManyChunksAndGivesTheirSpaceBack) {
  const DataSet set = RandomSet(700'000, 0, 0);
  Publish("small", RandomSet(5000, 0, 0));
  Publish("a", set);
  Reopen();
  EXPECT_EQ(CountMaybe("a", set.keys), set.keys.size());
  EXPECT_GT(FolderBytes(path()), 16 * kChunkBytes);
  Must(versions().Drop("a"));
  Must(store().CollectGarbage(std::chrono::system_clock::now()));
  WaitUntil("the space return", [&] { return FolderBytes(path()) < kChunkBytes; });
}

TEST_F(StoreTest, ForgetsBlobsThatNoFilterNames) {
  Publish("a", {});
  std::vector<BlobRef> staged;
  for (int i = 0; i < 10; ++i) {
    Publish("kept" + std::to_string(i), RandomSet(10, 0, 0));
    staged.push_back(Must(StageBlob(store(), [](const ByteSink& sink) { return sink("x"); }, {})));
    EXPECT_TRUE(ReadBlob(store(), staged.back()).ok());
  }
  Reopen();
  for (const BlobRef& blob : staged) EXPECT_FALSE(ReadBlob(store(), blob).ok());
  EXPECT_EQ(filters().List().size(), 11);
  for (const FilterHandle& filter : filters().List()) EXPECT_EQ(filter->Describe().damage, "");
}

TEST_F(StoreTest, KeepsThreeVersionsAndNoneAfterADrop) {
  std::vector<BlobRef> blobs;
  for (size_t keys = 1; keys <= 5; ++keys) {
    Publish("a", RandomSet(keys, 0, 0));
    blobs.push_back(ServingVersion(Must(store().View("a")).metadata()).records_blob());
  }
  for (size_t i = 0; i < 5; ++i) EXPECT_EQ(ReadBlob(store(), blobs[i]).ok(), i >= 2);

  Reopen();
  const FilterInfo last = Must(filters().Get("a"))->Describe();
  EXPECT_EQ(last.version, 5);
  EXPECT_EQ(last.key_count, 5);
  Must(versions().Drop("a"));
  Publish("a", {});
  for (const BlobRef& blob : blobs) EXPECT_FALSE(ReadBlob(store(), blob).ok());
  EXPECT_NE(Must(filters().Get("a"))->Describe().position.filter_id, last.position.filter_id);
}

TEST_F(StoreTest, ADamagedFilterFailsItsQueriesUntilItIsRepairedAndLeavesTheOthers) {
  const DataSet set = RandomSet(5000, 0, 0);
  const std::vector<std::function<void()>> repairs = {
      [&] { Publish("a", set); }, [&] { Must(Activate("a", 0)); },
      [&] { Must(NewCompactor().CompactNow("a", {})); }};
  Publish("other", set);
  for (const auto& repair : repairs) {
    Publish("a", set);
    DataSet larger = set;
    larger.keys.Add(std::to_string(&repair - repairs.data()));
    Publish("a", larger);
    Reopen();  // Moves the chunks from the write-ahead log to a file of their own.
    Close();
    const std::string snapshot = SnapshotOf(Build(larger, {.plan = {.fpr = 1e-9}}));
    for (const auto& file : std::filesystem::directory_iterator(path())) {
      const size_t at = ReadFile(file.path()).find(snapshot);
      if (at == std::string::npos) continue;
      std::fstream(file.path(), std::ios::in | std::ios::out).seekp(at + 1000) << "damage";
    }
    Reopen();

    std::vector<uint8_t> answers(set.keys.size());
    EXPECT_TRUE(FailsWith(Must(filters().Get("a"))->Query(set.keys.batch(), answers).status(),
                          absl::StatusCode::kDataLoss, "build it again"));
    EXPECT_EQ(CountMaybe("other", set.keys), 5000);
    repair();
    EXPECT_EQ(CountMaybe("a", set.keys), 5000);
  }
}

TEST_F(StoreTest, RefusesAKeyThatCheckpointsWouldLeaveOut) {
  Batch batch;
  batch.Put("allowed/1", "");
  EXPECT_TRUE(FailsWith(store().database().Write(batch, Durability::kUnsynced),
                        absl::StatusCode::kInternal, "checkpoint"));
}

TEST_F(StoreTest, RefusesANewerFormat) {
  Close();
  std::unique_ptr<rocksdb::DB> db;
  ASSERT_TRUE(OpenDatabase({}, path(), OpenMode::kReadWrite, db).ok());
  ASSERT_TRUE(db->Put({}, "format", "2").ok());
  db.reset();
  EXPECT_TRUE(FailsWith(Store::Open(path()).status(), absl::StatusCode::kFailedPrecondition,
                        "format version 2"));
}

}  // namespace
}  // namespace plbf
