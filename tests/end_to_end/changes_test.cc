#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include <gtest/gtest.h>

#include "plbf/client.h"
#include "plbf/filter_info.h"
#include "plbf/local_filter.h"
#include "tests/end_to_end/daemon_fixture.h"
#include "tests/support/expect.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/scratch_folder.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

using Changes = DaemonTest;

TEST_F(Changes, AreVisibleAtOnceAndSurviveACrashACompactionAndARollback) {
  CliJson({"build", "a", "--keys", "-", "--fpr", "1e-9"}, "old\ngone\n");
  CliJson({"build", "a", "--keys", "-", "--fpr", "1e-9"}, "gone\n");
  EXPECT_EQ(Cli({"add", "a", "new"}).out, "added 1 key\n");
  EXPECT_EQ(CliJson({"remove", "a", "--keys", "-"}, "gone\nnever\n")["removed"], 2);
  const auto ask = [&] { return Cli({"query", "a", "new", "gone", "old"}).out; };
  EXPECT_EQ(ask(), "maybe\tnew\nno\tgone\nno\told\n");
  EXPECT_EQ(Metric(R"(plbf_changed_keys_total{change="remove",filter="a"})"), 2);

  Restart(SIGKILL, {"--compact-after-seconds", "0"});
  EXPECT_EQ(ask(), "maybe\tnew\nno\tgone\nno\told\n");
  WaitUntil("a compaction", [&] { return CliJson({"info", "a"})["pending_changes"] == 0; });
  EXPECT_EQ(ask(), "maybe\tnew\nno\tgone\nno\told\n");

  EXPECT_EQ(CliJson({"rollback", "a"})["version"], 1);
  EXPECT_EQ(ask(), "maybe\tnew\nno\tgone\nmaybe\told\n");
  EXPECT_EQ(CliJson({"versions", "a"})["versions"][0]["serving"], true);
  EXPECT_EQ(CliJson({"rollback", "a", "--to", "2"})["version"], 2);
}

TEST_F(Changes, ThatOverlapABuildAreKept) {
  const DataSet set = TextSet(20'000, 20'000, 2000);
  BuildAndWait("a", {set.keys.Slice(0, 10'000), set.non_keys});
  BuildUpload upload = client().StartBuild("a");
  Must(client().AddKeys("a", set.unseen.batch().keys));
  for (const std::string& key : set.keys.keys()) upload.AddKey(key);
  for (const std::string& non_key : set.non_keys.keys()) upload.AddNonKey(non_key);
  EXPECT_EQ(Must(client().WaitForBuild(Must(upload.Commit()).id)).result->pending_changes, 2000);
  EXPECT_EQ(Ask("a", set.unseen), AllMaybe(set.unseen));
  EXPECT_EQ(Must(client().CompactFilter("a")).stray_key_count, 2000);
  EXPECT_EQ(Ask("a", set.unseen), AllMaybe(set.unseen));
}

TEST_F(Changes, TravelInAFileThatAnswersWithNoServer) {
  const DataSet set = TextSet(20'000, 20'000, 20'000);
  BuildAndWait("a", set, {.replan = Replan::kOff});  // A re-plan would change the false positives.
  Must(client().AddKeys("a", set.unseen.Slice(0, 500).batch().keys));
  Must(client().RemoveKeys("a", set.keys.Slice(0, 500).batch().keys));
  KeyList all = set.keys;
  all.Append(set.unseen);
  const std::string answers = Cli({"query", "a", "--keys", "-"}, all.AsFile()).out;

  const std::string bare = folder().Path("bare.plbf");
  EXPECT_EQ(CliJson({"export", "a", "--output", bare})["size_bytes"],
            CliJson({"info", "a"})["size_bytes"]);
  const std::string full = Cli({"export", "a", "--output", "-", "--with-records"}).out;
  EXPECT_TRUE(Mentions(Cli({"import", "bare", bare}).err, "takes at most 1000000 adds"));
  CliJson({"import", "full", "-"}, full);
  Restart(SIGKILL);
  for (const char* name : {"bare", "full"}) {
    EXPECT_TRUE(Cli({"query", name, "--keys", "-"}, all.AsFile()).out == answers);
  }
  ExpectFailure(Cli({"compact", "bare"}), 1, "no records");
  const std::string link = folder().Path("link");
  std::filesystem::create_symlink(bare, link);
  ExpectFailure(Cli({"export", "bare", "--output", link, "--with-records"}), 1, "without any");
  EXPECT_EQ(CliJson({"compact", "full"})["size_bytes"], CliJson({"compact", "a"})["size_bytes"]);

  Stop(SIGTERM);
  EXPECT_TRUE(Cli({"query", "--file", bare, "--keys", "-"}, all.AsFile()).out == answers);
  const std::string& added = set.unseen.keys()[0];
  EXPECT_EQ(Cli({"query", "--file", "-", added}, full).out, "maybe\t" + added + "\n");
}

TEST_F(Changes, AnImportThatBreaksOffLeavesTheServingVersion) {
  const FilterInfo before = BuildAndWait("a", RandomSet(100'000, 0, 0));
  const std::string file = Cli({"export", "a", "--output", "-", "--with-records"}).out;
  ExpectFailure(Cli({"import", "a", "-"}, file.substr(0, file.size() / 2)), 1, "truncated");
  ExpectFailure(Cli({"import", "a", "-"}, "a list\n"), 1, "not an exported filter");
  ExpectFailure(Cli({"query", "--file", "-", "x"}, file.substr(0, 60)), 1, "truncated");
  ExpectFailure(Cli({"query", "--file", folder().Path("absent"), "x"}), 1, "No such file");
  ExpectFailure(Cli({"export", "a", "--output", "/dev/full"}), 1, "No space left");
  EXPECT_EQ(Must(client().GetFilter("a")), before);
}

TEST_F(Changes, IgnoreCaseOnEveryPath) {
  CliJson({"build", "a", "--keys", "-", "--ignore-case", "--fpr", "1e-9"},
          "One\nTWO\ntwo\n\xc3\x84\n");
  CliJson({"add", "a", "Three"});
  CliJson({"remove", "a", "Two"});
  const std::vector<std::string_view> keys = {"oNE", "two", "THREE", "\xc3\xa4"};
  const std::vector<bool> expected = {true, false, true, false};
  const std::string file = Cli({"export", "a", "--output", "-"}).out;
  EXPECT_EQ(Must(Must(LocalFilter::FromBytes(file)).Query(keys)).maybe, expected);
  EXPECT_EQ(Must(Must(client().Watch("a")).Query(keys)).maybe, expected);
  EXPECT_EQ(Must(client().CompactFilter("a")).key_count, 3);
  EXPECT_EQ(Must(client().Query("a", keys)).maybe, expected);

  EXPECT_EQ(CliJson({"build", "a", "--keys", "-"}, "x\n")["ignore_case"], true);
  BuildAndWait("b", {});
  ExpectFailure(Cli({"import", "b", "-"}, file), 1, "was created without it");
}

TEST_F(Changes, LeaveNoRawKeyOnDisk) {
  DataSet set = TextSet(5000, 5000, 0);
  set.keys.Add("secret-in-the-build");
  set.non_keys.Add("secret-in-the-sample");
  BuildAndWait("a", set);
  CliJson({"add", "a", "secret-that-is-added"});
  CliJson({"remove", "a", "secret-that-is-removed"});
  Stop(SIGKILL);
  uint64_t searched = 0;
  for (const auto& file : std::filesystem::recursive_directory_iterator(folder().Path("data"))) {
    if (!file.is_regular_file()) continue;
    const std::string bytes = ReadFile(file.path());
    searched += bytes.size();
    EXPECT_EQ(bytes.find("secret-"), std::string::npos) << file.path();
  }
  EXPECT_GT(searched, 24 * 5000);
  EXPECT_FALSE(Mentions(daemon().err(), "secret-"));
}

}  // namespace
}  // namespace plbf
