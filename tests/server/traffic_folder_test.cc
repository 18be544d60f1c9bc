#include "server/monitor/traffic_folder.h"

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include <gtest/gtest.h>

#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/scratch_folder.h"

namespace plbf {
namespace {

using Texts = std::vector<std::string>;

TEST(TrafficFolder, KeepsAnyBytesAcrossARestartAndAWriteThatWasCutShort) {
  const ScratchFolder folder;
  const Texts odd = {"", std::string("a\0\n\xff", 4), std::string(255, 'x'), "cut short"};
  Must(Must(TrafficFolder::Open(folder.Path("")))
           ->Append(7, std::vector<std::string_view>(odd.begin(), odd.end())));
  const std::string file = folder.Path("0000000000000007.new");
  std::filesystem::resize_file(file, std::filesystem::file_size(file) - 3);

  const auto reopened = Must(TrafficFolder::Open(folder.Path("")));
  Must(reopened->Append(7, std::vector<std::string_view>{"later"}));
  EXPECT_EQ(Must(reopened->Read(7)), (Texts{odd[0], odd[1], odd[2], "later"}));
  EXPECT_EQ(Must(reopened->Read(8)), Texts());
}

TEST(TrafficFolder, IsMadeForItsOwnerAloneAndThenKeepsTheModeThatItIsGiven) {
  namespace fs = std::filesystem;
  const ScratchFolder parent;
  const std::string folder = parent.Path("traffic");
  Must(TrafficFolder::Open(folder));
  EXPECT_EQ(fs::status(folder).permissions(), fs::perms::owner_all);

  const fs::perms shared = fs::perms::owner_all | fs::perms::group_all;
  fs::permissions(folder, shared);
  Must(TrafficFolder::Open(folder));
  EXPECT_EQ(fs::status(folder).permissions(), shared);
}

TEST(TrafficFolder, KeepsTheNewestKeysWithinItsBoundAndDeletesThemAll) {
  const ScratchFolder folder;
  KeyList newest;
  for (uint64_t round = 0; round < 12; ++round) {
    newest = RandomKeys(30'000, round);  // About a megabyte.
    Must(Must(TrafficFolder::Open(folder.Path("")))->Append(1, newest.batch().keys));
  }
  const auto reopened = Must(TrafficFolder::Open(folder.Path("")));
  const Texts kept = Must(reopened->Read(1));
  EXPECT_GT(kept.size() * 33, TrafficFolder::kFullFileBytes);
  EXPECT_LE(kept.size() * 33, 2 * TrafficFolder::kFullFileBytes);
  EXPECT_EQ(Texts(kept.end() - std::ssize(newest), kept.end()), newest.keys());

  Must(reopened->DeleteAllExcept({1}));
  EXPECT_EQ(Must(reopened->Read(1)), kept);
  Must(reopened->DeleteAllExcept({2}));
  EXPECT_TRUE(std::filesystem::is_empty(folder.Path("")));
}

}  // namespace
}  // namespace plbf
