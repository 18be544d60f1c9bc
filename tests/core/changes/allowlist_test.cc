#include "core/keys/allowlist.h"

#include <algorithm>
#include <set>
#include <string>
#include <vector>

#include <gtest/gtest.h>

#include "core/bytes/blob.h"
#include "core/changes/allowlist_file.h"
#include "core/changes/change.h"
#include "core/changes/export_file.h"
#include "core/changes/live_filter.h"
#include "core/keys/key_hash.h"
#include "core/keys/random.h"
#include "core/status/status.h"
#include "tests/support/changed_filter.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"

namespace plbf {
namespace {

TEST(Allowlist, BehavesLikeASet) {
  Random random(1);
  const auto any_hash = [&] { return KeyHash{Mix(random.Below(500)), random.Below(2)}; };
  Allowlist list;
  std::set<KeyHash> oracle;
  for (int round = 0; round < 300; ++round) {
    std::vector<KeyHash> hashes(random.Below(200));
    std::ranges::generate(hashes, any_hash);
    const bool adds = random.Below(2) == 0;
    const Allowlist before = list;
    list = adds ? list.With(Allowlist(hashes)) : list.Without(Allowlist(hashes));
    for (const KeyHash hash : hashes) adds ? void(oracle.insert(hash)) : void(oracle.erase(hash));

    ASSERT_TRUE(std::ranges::equal(list.hashes(), oracle));
    ASSERT_EQ(list.digest() == before.digest(), list.size() == before.size());
    for (int i = 0; i < 200; ++i) {
      const KeyHash hash = any_hash();
      ASSERT_EQ(list.Contains(hash), oracle.contains(hash));
    }
  }
  EXPECT_EQ(list.Without(list).digest(), 0);
}

class ExportedAllowlist : public testing::Test {
 protected:
  ExportedAllowlist() { filter_.Add(set_.unseen); }

  const DataSet set_ = RandomSet(300, 0, 20);
  const KeyList allowed_ = set_.keys.Slice(0, 130);
  const Allowlist allowlist_ = Allowlist::OfKeys(allowed_.keys());
  ChangedFilter filter_{set_};
};

// `read` must refuse the file with an extra byte, and cut or changed at any byte from `first` on.
template <typename Read>
void ExpectDamageIsFound(const std::string& file, size_t first, const Read& read) {
  EXPECT_TRUE(absl::IsDataLoss(read(file + "x").status()));
  for (size_t at = first; at < file.size(); ++at) {
    EXPECT_TRUE(absl::IsDataLoss(read(file.substr(0, at)).status())) << "cut at " << at;
    std::string changed = file;
    changed[at] ^= 1;
    EXPECT_TRUE(absl::IsDataLoss(read(changed).status())) << "changed at " << at;
  }
}

TEST_F(ExportedAllowlist, WithoutRecordsHasTheHashesAndCannotBeCutOffOrChanged) {
  size_t changed_keys = 0;
  const auto read = [&](const std::string& file) -> absl::StatusOr<Allowlist> {
    PLBF_ASSIGN_OR_RETURN(const ExportBlobs blobs, OpenExport(ReadAtOf(file), file.size()));
    return ReadChangesAndAllowlist(blobs, [&](const Change& change) {
      changed_keys += change.hashes.size();
      return absl::OkStatus();
    });
  };
  const std::string file = filter_.Export(/*with_records=*/false, allowed_.keys());
  EXPECT_EQ(file.size(), filter_.live().Describe(allowlist_).size_bytes);
  EXPECT_EQ(Must(read(file)).digest(), allowlist_.digest());
  EXPECT_EQ(changed_keys, set_.unseen.size());

  ExpectDamageIsFound(file, filter_.Export(/*with_records=*/false).size(), read);
}

TEST_F(ExportedAllowlist, CountsInTheStatedSizeOfAFilterWithoutChanges) {
  const ChangedFilter unchanged(set_);
  EXPECT_EQ(unchanged.Export(/*with_records=*/false, allowed_.keys()).size(),
            unchanged.live().Describe(allowlist_).size_bytes);
}

TEST_F(ExportedAllowlist, WithRecordsHasTheKeysAndCannotBeCutOffOrChanged) {
  const auto read_keys = [](const std::string& file) -> absl::StatusOr<std::vector<std::string>> {
    PLBF_ASSIGN_OR_RETURN(const ExportBlobs blobs, OpenExport(ReadAtOf(file), file.size()));
    return ReadAllowlistKeys(blobs.allowlist_keys);
  };
  const std::vector<std::string> keys = {"", "a.example", std::string("\xff\0", 2)};
  const std::string file = filter_.Export(/*with_records=*/true, keys);
  EXPECT_EQ(Must(read_keys(file)), keys);
  ExpectDamageIsFound(file, filter_.Export(/*with_records=*/true).size(), read_keys);
}

}  // namespace
}  // namespace plbf
