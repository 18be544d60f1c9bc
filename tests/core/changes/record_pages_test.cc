#include "core/changes/record_pages.h"

#include <cstdint>
#include <set>
#include <span>
#include <string>
#include <vector>

#include <gtest/gtest.h>

#include "core/bytes/blob.h"
#include "core/changes/record_file.h"
#include "core/filter/record_set.h"
#include "core/filter/scratch.h"
#include "core/keys/change_table.h"
#include "core/keys/key_hash.h"
#include "core/keys/random.h"
#include "core/status/status.h"
#include "tests/support/must.h"

namespace plbf {
namespace {

enum class Place { kRecords, kIndex };

class Pages : public testing::TestWithParam<Place> {
 protected:
  // Each hash gets two records if `two_scores` is set.
  void Store(const std::set<KeyHash>& hashes, bool two_scores = false) {
    std::vector<Record> sorted;
    for (const KeyHash hash : hashes) {
      sorted.push_back({hash, 0.25});
      if (two_scores) sorted.push_back({hash, 0.5});
    }
    RecordSet set(NewMemoryScratch());
    Must(set.AppendBucket(sorted));
    records_.clear();
    Must(WriteRecords(set, AppendTo(records_)));
    file_ = records_;
    if (GetParam() == Place::kRecords) return;
    file_.clear();
    Must(RecordPages::WriteIndex(BlobOf(records_), AppendTo(file_)));
    EXPECT_EQ(file_.size(), RecordPages::IndexBytes(records_.size()));
  }

  absl::StatusOr<RecordPages> Open() const {
    if (GetParam() == Place::kIndex) return RecordPages::OfIndex(ReadAtOf(file_), records_.size());
    return RecordPages::OfRecords(BlobOf(file_));
  }

  // Returns those of the hashes that are confirmed.
  absl::StatusOr<std::set<KeyHash>> Confirm(const RecordPages& pages,
                                            const std::set<KeyHash>& asked) {
    const std::vector<KeyHash> hashes(asked.rbegin(), asked.rend());
    std::vector<uint8_t> answers(hashes.size(), 1);
    reads_.clear();
    const auto read = [&](uint64_t offset, std::span<std::byte> out) {
      reads_.push_back(out.size());
      return ReadAtOf(file_)(offset, out);
    };
    PLBF_RETURN_IF_ERROR(pages.Confirm(read, hashes, answers));
    std::set<KeyHash> found;
    for (size_t i = 0; i < hashes.size(); ++i) {
      if (answers[i] == 1) found.insert(hashes[i]);
    }
    return found;
  }

  std::set<KeyHash> RandomHashes(size_t count) {
    std::set<KeyHash> hashes;
    while (hashes.size() < count) hashes.insert({random_.Next(), random_.Next()});
    return hashes;
  }

  // Adds the hashes next to each, and the lowest and the highest of all.
  static std::set<KeyHash> WithNeighbours(const std::set<KeyHash>& hashes) {
    std::set<KeyHash> all = {{0, 0}, {UINT64_MAX, UINT64_MAX}};
    for (const auto [high, low] : hashes)
      all.insert({{high, low}, {high, low - 1}, {high, low + 1}, {high - 1, low}, {high + 1, low}});
    return all;
  }

  Random random_{1};
  std::string records_;
  std::string file_;
  std::vector<size_t> reads_;
};

TEST_P(Pages, FindExactlyTheStoredHashes) {
  for (const size_t count : {0, 1, 255, 256, 257, 512, 70'000}) {
    for (const bool two_scores : {false, true}) {
      const std::set<KeyHash> keys = RandomHashes(count);
      Store(keys, two_scores);
      EXPECT_TRUE(Must(Confirm(Must(Open()), WithNeighbours(keys))) == keys) << count;
    }
  }
}

TEST_P(Pages, FindHashesThatShareTheirHighHalfAcrossPages) {
  std::set<KeyHash> keys = RandomHashes(1000);
  for (uint64_t i = 1; i <= 1000; ++i) keys.insert({uint64_t{1} << 63, 10 * i});
  Store(keys);
  EXPECT_TRUE(Must(Confirm(Must(Open()), WithNeighbours(keys))) == keys);
}

TEST_P(Pages, TakeOneSmallReadForAHash) {
  std::set<KeyHash> asked = RandomHashes(20'000);
  Store(asked);
  const RecordPages pages = Must(Open());
  asked.merge(RandomHashes(1000));
  for (const KeyHash hash : asked) {
    Must(Confirm(pages, {hash}));
    ASSERT_LE(reads_.size(), 1);
    ASSERT_LE(reads_.empty() ? 0 : reads_.front(), GetParam() == Place::kIndex ? 4096 : 6144);
  }
  Must(Confirm(pages, asked));
  EXPECT_EQ(reads_.size(), (20'000 + 255) / 256);
}

TEST_P(Pages, GiveDataLossAndNeverNoWhereverTheyAreDamaged) {
  const std::set<KeyHash> keys = RandomHashes(300);
  Store(keys);
  const RecordPages opened_before = Must(Open());
  for (size_t at = 0; at < file_.size(); at += 7) {
    file_[at] ^= 1;
    const absl::StatusOr<RecordPages> pages = Open();
    ASSERT_TRUE(absl::IsDataLoss(pages.ok() ? Confirm(*pages, keys).status() : pages.status()))
        << at;
    const absl::StatusOr<std::set<KeyHash>> found = Confirm(opened_before, keys);
    ASSERT_TRUE(found.ok() ? *found == keys : absl::IsDataLoss(found.status())) << at;
    file_[at] ^= 1;
  }
}

INSTANTIATE_TEST_SUITE_P(InEitherPlace, Pages, testing::Values(Place::kRecords, Place::kIndex),
                         [](const auto& place) {
                           return place.param == Place::kIndex ? "index" : "records";
                         });

}  // namespace
}  // namespace plbf
