#include "server/state/exact_query.h"

#include <algorithm>
#include <atomic>
#include <filesystem>
#include <fstream>
#include <string>
#include <system_error>
#include <thread>
#include <vector>

#include <gtest/gtest.h>

#include "core/bytes/blob.h"
#include "core/status/status.h"
#include "server/store/database.h"
#include "server/store/layout.h"
#include "tests/server/replica_fixture.h"
#include "tests/support/expect.h"
#include "tests/support/filters.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"

namespace plbf {
namespace {

namespace fs = std::filesystem;

// Filter "a" says maybe to nearly a third of all non-keys.
class ExactQuery : public ReplicaTest {
 protected:
  ExactQuery() { PublishLoose(set_.keys); }

  void PublishLoose(const KeyList& keys) {
    Must(versions().Publish(*Acquire("a"), Must(TryBuild(keys, {}, {.plan = {.fpr = 0.3}})), {},
                            {}));
  }

  absl::StatusOr<size_t> CountYes(const KeyList& keys) {
    std::vector<uint8_t> answers(keys.size());
    PLBF_RETURN_IF_ERROR(AnswerExactly(replica(), *filters().Find("a"), keys, answers).status());
    return std::ranges::count(answers, 1);
  }

  void ExpectExactAnswers() {
    EXPECT_EQ(Must(CountYes(set_.keys)), set_.keys.size());
    EXPECT_EQ(Must(CountYes(set_.unseen)), 0);
  }

  std::vector<fs::path> IndexFiles() const {
    std::error_code missing;
    return {fs::directory_iterator(path() + "/index", missing), {}};
  }

  static void Damage(const fs::path& file) { std::fstream(file).seekp(5000) << "damage"; }

  const DataSet set_ = RandomSet(10'000, 0, 10'000);
};

TEST_F(ExactQuery, RefutesEveryFalsePositive) {
  EXPECT_GT(CountMaybe("a", set_.unseen), 2000);
  ExpectExactAnswers();
}

TEST_F(ExactQuery, IsNotSampledForTheMeasuredRate) {
  ExpectExactAnswers();
  EXPECT_TRUE(filters().Find("a")->stats().sampler().empty());
  CountMaybe("a", set_.unseen);
  EXPECT_FALSE(filters().Find("a")->stats().sampler().empty());
}

TEST_F(ExactQuery, MakesADamagedTruncatedOrMissingIndexAgain) {
  ExpectExactAnswers();
  const fs::path file = IndexFiles().at(0);
  const std::string intact = ReadFile(file);
  for (int fault = 0; fault < 8; ++fault) {
    if (fault % 4 == 0) Damage(file);
    if (fault % 4 == 1) fs::resize_file(file, 4096);
    if (fault % 4 == 2) fs::remove_all(file.parent_path());
    if (fault % 4 == 3) std::ofstream(file) << std::string(intact.size(), 0);
    if (fault >= 4) Reopen();
    ExpectExactAnswers();
    EXPECT_TRUE(ReadFile(file) == intact) << fault;
  }
}

TEST_F(ExactQuery, GivesDataLossIfTheRecordsAreDamagedAndNoIndexIsIntact) {
  ExpectExactAnswers();
  const std::string chunk =
      layout::ChunkKey(ServingVersion(*filters().Find("a")->metadata()).records_blob().id(), 0);
  std::string bytes = *Must(store().View().Get(chunk));
  bytes[1000] ^= 1;
  Must(store().database().PutChunk(chunk, bytes, /*write_ahead=*/true));
  ExpectExactAnswers();

  Damage(IndexFiles().at(0));
  for (int start = 0; start < 2; ++start) {
    EXPECT_TRUE(FailsWith(CountYes(set_.keys).status(), absl::StatusCode::kDataLoss, "records"));
    EXPECT_TRUE(absl::IsDataLoss(IndexServingVersions(store(), filters(), {})));
    EXPECT_EQ(CountMaybe("a", set_.keys), set_.keys.size());
    Reopen();
  }
  PublishLoose(set_.keys);
  ExpectExactAnswers();
}

TEST_F(ExactQuery, NeedsRecords) {
  const std::string snapshot = SnapshotOf(Build(set_));
  Must(versions().Import(*Acquire("a"), {BlobOf(snapshot)}, {}, {}));
  EXPECT_TRUE(
      FailsWith(CountYes({}).status(), absl::StatusCode::kFailedPrecondition, "no records"));
  Must(Activate("a", 0));
  ExpectExactAnswers();
}

TEST_F(ExactQuery, HasOnlyTheServingVersionsIndexAndFindsItReadyAfterACompaction) {
  EXPECT_TRUE(IndexFiles().empty());
  Must(IndexServingVersions(store(), filters(), {}));
  const std::vector<fs::path> first = IndexFiles();
  EXPECT_EQ(first.size(), 1);
  ExpectExactAnswers();

  Add("a", set_.keys.Slice(0, 1));
  Must(NewCompactor().CompactNow("a", {}));
  Must(store().record_indexes().DeleteUnused());
  EXPECT_EQ(IndexFiles().size(), 1);
  EXPECT_NE(IndexFiles(), first);

  Must(versions().Drop("a"));
  Reopen();
  Must(store().record_indexes().DeleteUnused());
  EXPECT_TRUE(IndexFiles().empty());
}

TEST_F(ExactQuery, IsRightWhileVersionsAreCompactedRolledBackAndDeleted) {
  PublishLoose(set_.keys);
  constexpr size_t kStep = 20;
  constexpr size_t kRounds = 20;
  std::atomic<size_t> rounds_done = 0;
  // Each round adds some of the unseen keys, and removes as many keys.
  const auto read = [&] {
    for (size_t done = 0; done < kRounds && !HasFailure();) {
      done = rounds_done;
      EXPECT_EQ(CountYes(set_.unseen.Slice(0, done * kStep)).value_or(SIZE_MAX), done * kStep);
      EXPECT_EQ(CountYes(set_.keys.Slice(0, done * kStep)).value_or(SIZE_MAX), 0);
      EXPECT_EQ(CountYes(set_.keys.Slice(9000, 10'000)).value_or(SIZE_MAX), 1000);
      EXPECT_EQ(CountYes(set_.unseen.Slice(9000, 10'000)).value_or(SIZE_MAX), 0);
      Must(store().record_indexes().DeleteUnused());
    }
  };
  const std::jthread first(read);
  const std::jthread second(read);
  for (size_t round = 0; round < kRounds; ++round) {
    Add("a", set_.unseen.Slice(round * kStep, (round + 1) * kStep));
    const KeyList removed = set_.keys.Slice(round * kStep, (round + 1) * kStep);
    Must(replica().keys().Write("a", ChangeKind::kRemove, removed.batch(), ""));
    Must(NewCompactor().CompactNow("a", {}));
    Must(Activate("a", 1 + round % 2));
    ++rounds_done;
  }
}

}  // namespace
}  // namespace plbf
