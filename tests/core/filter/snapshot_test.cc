#include "core/filter/snapshot.h"

#include <cstring>
#include <string>
#include <vector>

#include "core/filter/query.h"
#include "tests/support/expect.h"
#include "tests/support/filters.h"

namespace plbf {
namespace {

constexpr size_t kVersionAt = 4;
constexpr size_t kLengthAt = 5;

struct Example {
  DataSet set;
  Filter filter;
};

// Between them, these have every part and every kind of backup.
std::vector<Example> Examples() {
  std::vector<Example> examples;
  for (const Backup backup : {Backup::kRibbon, Backup::kBloom}) {
    for (const DataSet& set : {ScoredSet(1500, 3000, 500), TextSet(1500, 6000, 500),
                               RandomSet(200, 0, 500), RandomSet(0, 0, 500)}) {
      examples.push_back({set, Build(set, {.plan = {.backup = backup}})});
    }
  }
  return examples;
}

absl::StatusOr<Filter> Read(std::string_view bytes) {
  return ReadSnapshot(SourceOf(bytes), bytes.size());
}

// Sets the length and the checksum, so that only the parser stands against a change.
std::string Resealed(std::string bytes) {
  const uint64_t length = bytes.size();
  std::memcpy(&bytes[kLengthAt], &length, 8);
  Checksum checksum;
  checksum.Add(std::string_view(bytes).substr(0, length - 8));
  const uint64_t value = checksum.value();
  std::memcpy(&bytes[length - 8], &value, 8);
  return bytes;
}

TEST(Snapshot, GivesTheSameFilterBackHoweverItIsChunked) {
  for (const auto& [set, filter] : Examples()) {
    const std::string bytes = SnapshotOf(filter);
    std::string_view rest = bytes;
    const auto three_at_a_time = [&] {
      const std::string_view chunk = rest.substr(0, 3);
      rest.remove_prefix(chunk.size());
      return chunk;
    };
    const Filter read = Must(ReadSnapshot(three_at_a_time, bytes.size()));
    EXPECT_EQ(SnapshotOf(read), bytes);
    EXPECT_EQ(DescribeSnapshot(read), DescribeSnapshot(filter));
    EXPECT_EQ(CountMaybe(read, set.keys), set.keys.size());
    EXPECT_EQ(CountMaybe(read, set.unseen), CountMaybe(filter, set.unseen));
  }
}

TEST(Snapshot, IsAsLongAsStatedAndAsThePlannerAllowedFor) {
  for (const auto& [set, filter] : Examples()) {
    const FilterInfo info = DescribeSnapshot(filter);
    EXPECT_EQ(info.size_bytes, SnapshotOf(filter).size());
    uint64_t allowed = SnapshotOverhead(filter.table, filter.key_count) +
                       (filter.model ? ModelPartBytes(*filter.model) : 0);
    for (const Filter::Part& region : filter.regions) allowed += StoredBytes(*region.backup);
    EXPECT_GE(allowed, info.size_bytes);
    EXPECT_LE(allowed, info.size_bytes + filter.regions.size());
  }
}

TEST(Snapshot, IsRefusedAsDamagedIfCutShortOrChangedAnywhere) {
  for (const Example& example : Examples()) {
    const std::string bytes = SnapshotOf(example.filter);
    for (size_t i = 0; i < bytes.size(); ++i) {
      const std::string cut = bytes.substr(0, i);
      ASSERT_TRUE(absl::IsDataLoss(Read(cut).status())) << "cut at " << i;
      ASSERT_TRUE(absl::IsDataLoss(ReadSnapshot(SourceOf(cut), bytes.size()).status()));
      std::string changed = bytes;
      changed[i] = static_cast<char>(changed[i] ^ (1 << (i % 8)));
      ASSERT_TRUE(absl::IsDataLoss(Read(changed).status())) << "changed at " << i;
    }
  }
}

TEST(Snapshot, WithARightChecksumOverWrongFieldsIsRefusedOrSafeToQuery) {
  const std::string huge_number = "\xff\xff\xff\xff\xff\xff\xff\xff\x7f";
  int refused = 0;
  for (const auto& [set, filter] : Examples()) {
    const std::string bytes = SnapshotOf(filter);
    for (size_t i = kLengthAt + 8; i + 8 < bytes.size(); ++i) {
      for (const std::string& value : {huge_number, std::string(1, '\0'), std::string("\x7f")}) {
        const absl::StatusOr<Filter> read = Read(Resealed(std::string(bytes).replace(i, 1, value)));
        std::vector<uint8_t> answers(set.unseen.size());
        if (read.ok()) QueryFilter(*read, {}, set.unseen.batch(), answers).IgnoreError();
        refused += read.ok() ? 0 : 1;
        ASSERT_TRUE(read.ok() || absl::IsDataLoss(read.status()) ||
                    absl::IsUnimplemented(read.status()));
      }
    }
  }
  EXPECT_GT(refused, 1000);
}

TEST(Snapshot, OfANewerVersionOrWithAnUnknownPartIsRefusedAsSuch) {
  const std::string bytes = SnapshotOf(Build(RandomSet(10, 0, 0)));
  std::string newer = bytes;
  newer[kVersionAt] = 2;
  EXPECT_TRUE(FailsWith(Read(Resealed(newer)).status(), absl::StatusCode::kUnimplemented,
                        "format version 2"));
  EXPECT_TRUE(
      FailsWith(Read(Resealed(std::string(bytes).insert(bytes.size() - 8, "cnew"))).status(),
                absl::StatusCode::kUnimplemented, "part of unknown kind 99"));
}

}  // namespace
}  // namespace plbf
