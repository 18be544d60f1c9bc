#include "core/changes/export_file.h"

#include <array>
#include <memory>
#include <string>
#include <string_view>

#include <gtest/gtest.h>

#include "core/bytes/blob.h"
#include "core/changes/live_filter.h"
#include "core/filter/filter.h"
#include "core/status/status.h"
#include "tests/support/changed_filter.h"
#include "tests/support/expect.h"
#include "tests/support/filters.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"

namespace plbf {
namespace {

// As an import reads it.
absl::StatusOr<std::unique_ptr<LiveFilter>> Import(std::string_view file) {
  PLBF_ASSIGN_OR_RETURN(const ExportBlobs opened, OpenExport(ReadAtOf(file), file.size()));
  const VersionBlobs& blobs = opened.version;
  PLBF_ASSIGN_OR_RETURN(auto filter, LiveFilter::Read(blobs.snapshot, blobs.changes));
  PLBF_RETURN_IF_ERROR(VerifyRecords(blobs, filter->snapshot()));
  return filter;
}

TEST(ExportFile, HasTheStatedSizeWithAndWithoutChanges) {
  const DataSet set = ScoredSet(1000, 1000, 50);
  ChangedFilter filter(set);
  EXPECT_EQ(filter.Export(false), SnapshotOf(filter.snapshot()));
  filter.Add(set.unseen);
  filter.Remove(set.keys.Slice(0, 7));
  EXPECT_EQ(filter.Export(false).size(), filter.live().Describe({}).size_bytes);
  for (const bool with_records : {false, true}) {
    EXPECT_EQ(Must(Import(filter.Export(with_records)))->Describe({}), filter.live().Describe({}));
  }
}

TEST(ExportFile, IsRefusedIfCutShortLengthenedOrChangedAnywhere) {
  const DataSet set = ScoredSet(30, 30, 5);
  ChangedFilter filter(set, {.plan = {.segments = 20}, .model_id = "m"});
  filter.Add(set.unseen);
  const std::string file = filter.Export(true);
  EXPECT_TRUE(absl::IsDataLoss(Import(file + "x").status()));
  for (size_t i = 0; i < file.size(); ++i) {
    ASSERT_TRUE(absl::IsDataLoss(Import(file.substr(0, i)).status())) << "cut at " << i;
    std::string changed = file;
    changed[i] = static_cast<char>(changed[i] ^ (1 << (i % 8)));
    ASSERT_TRUE(absl::IsDataLoss(Import(changed).status())) << "changed at " << i;
  }
}

TEST(ExportFile, IsRefusedWithTheRecordsOfAnotherFilter) {
  const std::string file = ChangedFilter(RandomSet(30, 0, 0)).Export(true);
  const VersionBlobs blobs = Must(OpenExport(ReadAtOf(file), file.size())).version;
  for (const Filter& other : std::array{Build(RandomSet(31, 0, 0)), Build(ScoredSet(30, 30, 0)),
                                        Build(RandomSet(30, 0, 0), {.ignore_case = true})}) {
    EXPECT_TRUE(
        FailsWith(VerifyRecords(blobs, other), absl::StatusCode::kDataLoss, "do not match"));
  }
}

}  // namespace
}  // namespace plbf
