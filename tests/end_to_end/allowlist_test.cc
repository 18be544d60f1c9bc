#include <algorithm>
#include <chrono>
#include <csignal>
#include <sstream>
#include <string>
#include <vector>

#include <gtest/gtest.h>
#include <nlohmann/json.hpp>

#include "plbf/client.h"
#include "plbf/local_filter.h"
#include "tests/end_to_end/daemon_fixture.h"
#include "tests/support/expect.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"

namespace plbf {
namespace {

constexpr std::chrono::minutes kLongWait(2);

// Filter "a" has many false positives. Some of those, and some of its keys, are on its allowlist.
class Allowlists : public DaemonTest {
 protected:
  Allowlists() {
    Rebuild();
    ordinary_ = Ask("a", all_);
    Must(client().AddToAllowlist("a", allowed_.batch().keys));
  }

  void Rebuild() const { BuildAndWait("a", {all_.Slice(0, 1000)}, {.plan = {.fpr = 0.3}}); }

  // The ordinary answers, except for the allowed keys.
  std::vector<bool> Expected() const {
    std::vector<bool> answers = ordinary_;
    std::fill(answers.begin() + 900, answers.begin() + 1100, false);
    return answers;
  }

  FilterInfo Import(const std::string& name, const std::string& bytes) const {
    std::istringstream file(bytes);
    return Must(client().ImportFilter(name, file));
  }

  const KeyList all_ = RandomKeys(2000, /*seed=*/1);
  const KeyList allowed_ = all_.Slice(900, 1100);
  std::vector<bool> ordinary_;
};

TEST_F(Allowlists, OutlastEverythingAndChangeNoOtherAnswer) {
  const WatchedFilter watched = Must(client().Watch("a"));
  const auto expect_answers = [&](const std::vector<bool>& expected, const char* after) {
    EXPECT_TRUE(Ask("a", all_) == expected) << after;
    Must(watched.WaitFor(Must(client().GetFilter("a")).position, kLongWait));
    EXPECT_TRUE(Must(watched.Query(all_.batch().keys)).maybe == expected) << after;
  };
  ASSERT_TRUE(Expected() != ordinary_);
  expect_answers(Expected(), "allowing");
  Must(client().AddKeys("a", all_.Slice(900, 1000).batch().keys));
  expect_answers(Expected(), "an add");
  Must(client().CompactFilter("a"));
  expect_answers(Expected(), "a compaction");
  Rebuild();
  expect_answers(Expected(), "a build");
  Must(client().ActivateVersion("a"));
  expect_answers(Expected(), "a rollback");
  Restart(SIGKILL);
  expect_answers(Expected(), "a restart");
  EXPECT_TRUE(Must(client().Query("a", allowed_.batch().keys, {}, {.exact = true})).maybe ==
              std::vector<bool>(allowed_.size()));

  const Position position = Must(client().RemoveFromAllowlist("a", allowed_.batch().keys));
  Must(watched.WaitFor(position, kLongWait));
  EXPECT_TRUE(Must(watched.Query(all_.batch().keys)).maybe == ordinary_);
  expect_answers(ordinary_, "taking them off");
}

TEST_F(Allowlists, ReachAWatcherThatWasCutOffWhileTheyChanged) {
  const WatchedFilter watched = Must(client().Watch("a"));
  const std::string watched_address = address();
  Stop(SIGTERM);
  Start();
  const Position position = Must(client().RemoveFromAllowlist("a", allowed_.batch().keys));
  EXPECT_TRUE(absl::IsUnavailable(watched.Query({}, {}, {.min_position = position}).status()));
  Stop(SIGTERM);
  Start({}, watched_address);
  Must(watched.WaitFor(position, kLongWait));
  EXPECT_TRUE(Must(watched.Query(all_.batch().keys)).maybe == ordinary_);
}

TEST_F(Allowlists, AreInExportsAndInTheStatedSizeAndAreRestoredFromABackup) {
  const FilterInfo info = Must(client().GetFilter("a"));
  EXPECT_EQ(info.allowlist_size, allowed_.size());
  EXPECT_EQ(info.size_bytes, Export("a").size());
  for (const bool with_records : {false, true}) {
    const LocalFilter file = Must(LocalFilter::FromBytes(Export("a", {with_records})));
    EXPECT_TRUE(Must(file.Query(all_.batch().keys)).maybe == Expected());
    EXPECT_EQ(file.info().allowlist_size, info.allowlist_size);
    EXPECT_EQ(file.info().size_bytes, info.size_bytes);
  }

  EXPECT_EQ(Import("restored", Export("a", {.with_records = true})).allowlist_size,
            allowed_.size());
  EXPECT_EQ(Must(client().ListAllowlist("restored")), Must(client().ListAllowlist("a")));
  Must(client().CompactFilter("restored"));
  EXPECT_TRUE(Ask("restored", all_) == Expected());
  Must(client().RemoveFromAllowlist("restored", allowed_.batch().keys));
  EXPECT_TRUE(Ask("restored", all_) == ordinary_);
}

TEST_F(Allowlists, OfAFileWithoutRecordsAreRemovalsOnlyWhereTheFilterLacksThem) {
  const std::string file = Export("a");
  EXPECT_EQ(Import("other", file).allowlist_size, 0);
  EXPECT_TRUE(Ask("other", all_) == Expected());

  EXPECT_EQ(Import("a", file).pending_changes, 0);
  EXPECT_TRUE(Ask("a", all_) == Expected());
  Must(client().RemoveFromAllowlist("a", allowed_.batch().keys));
  EXPECT_TRUE(Ask("a", all_) == ordinary_);
}

TEST_F(Allowlists, AreReplacedByAnImportEvenIfTheFilesIsEmpty) {
  const std::vector<std::string> names = {"kept", "revoked"};
  CliJson({"build", "origin", "--keys", "-", "--fpr", "1e-9"}, "kept\nrevoked\n");
  const std::string without_list = Export("origin", {.with_records = true});
  const auto copy = [&](const std::string& name, bool with_records) {
    CliJson({"import", name, "-"}, Export("origin", {.with_records = with_records}));
    return Cli({"query", name, "kept", "revoked"}).out;
  };
  CliJson({"allowlist", "add", "origin", "kept", "revoked"});
  for (const char* name : {"keys", "hashes"})
    EXPECT_EQ(copy(name, true), "no\tkept\nno\trevoked\n");
  CliJson({"import", "keys", "-"}, without_list);
  EXPECT_EQ(Must(client().ListAllowlist("keys")), names);

  CliJson({"allowlist", "remove", "origin", "revoked"});
  for (const std::string name : {"keys", "hashes"}) {
    EXPECT_EQ(copy(name, name == "keys"), "no\tkept\nmaybe\trevoked\n");
    EXPECT_EQ(Must(client().ListAllowlist(name)), std::vector<std::string>{"kept"});
  }
  CliJson({"allowlist", "remove", "origin", "kept"});
  EXPECT_EQ(Must(client().GetFilter("origin")).size_bytes, Export("origin").size());
  for (const std::string name : {"keys", "hashes"})
    EXPECT_EQ(copy(name, name == "keys"), "maybe\tkept\nmaybe\trevoked\n");
}

TEST_F(Allowlists, ThatAreTooLongForTheFilterRefuseTheWholeImport) {
  const std::string backup = Export("a", {.with_records = true});
  Restart(SIGTERM, {"--max-allowlist-keys", "10"});
  ExpectFailure(Cli({"import", "b", "-"}, backup), 1, "--max-allowlist-keys");
  EXPECT_TRUE(absl::IsNotFound(client().GetFilter("b").status()));
}

TEST_F(Allowlists, OfManyKeysAreListedInPagesAndReachAWatcher) {
  const WatchedFilter watched = Must(client().Watch("a"));
  KeyList many = RandomKeys(150'000, /*seed=*/2);
  many.Add("");
  many.Add(std::string(65'536, '\xff'));
  Must(client().AddKeys("a", many.batch().keys));
  Must(watched.WaitFor(Must(client().AddToAllowlist("a", many.batch().keys)), kLongWait));
  for (const WatchedFilter& copy : {watched, Must(client().Watch("a"))}) {
    EXPECT_TRUE(Must(copy.Query(many.batch().keys)).maybe == std::vector<bool>(many.size()));
  }
  many.Append(allowed_);
  std::vector<std::string> sorted = many.keys();
  std::ranges::sort(sorted);
  EXPECT_TRUE(Must(client().ListAllowlist("a")) == sorted);
}

TEST_F(Allowlists, AreChangedAndShownOnTheCommandLineAndLoggedWithoutTheirKeys) {
  const std::string rules =
      "||ads.example^\n||ok.example^\n@@||OK.example^\n@@||cdn.example^$script\n";
  CliJson({"build", "ads", "--keys", "-", "--ignore-case", "--fpr", "1e-9"}, rules);
  EXPECT_EQ(Cli({"allowlist", "add", "ads", "--keys", "-"}, rules).out,
            "the allowlist had 0 keys, and now has 1\n");
  EXPECT_EQ(CliJson({"allowlist", "add", "ads", "--", "-bell\a"})["added"], 1);
  EXPECT_EQ(Cli({"query", "ads", "ads.example", "Ok.Example"}).out,
            "maybe\tads.example\nno\tOk.Example\n");
  EXPECT_EQ(Cli({"allowlist", "show", "ads"}).out, "-bell\\x07\nok.example\n");
  EXPECT_EQ(CliJson({"allowlist", "show", "ads"})["keys"],
            nlohmann::json({"-bell\a", "ok.example"}));
  EXPECT_EQ(CliJson({"info", "ads"})["allowlist_size"], 2);
  EXPECT_EQ(Metric(R"(plbf_filter_allowlist_keys{filter="ads"})"), 2);
  EXPECT_EQ(CliJson({"allowlist", "remove", "ads", "ok.EXAMPLE"})["removed"], 1);
  EXPECT_EQ(Cli({"query", "ads", "ok.example"}).out, "maybe\tok.example\n");
  EXPECT_TRUE(Mentions(Cli({"allowlist", "remove", "ads", "mistyped"}).err, "has not shrunk"));

  // A late rule shows that this is a blocklist, so none of its names may have been allowed.
  std::string blocklist;
  for (int i = 0; i < 50'000; ++i) blocklist += "host" + std::to_string(i) + ".example\n";
  ExpectFailure(Cli({"allowlist", "add", "ads", "--keys", "-"}, blocklist + "@@||ok.example^\n"), 1,
                "--entries");
  EXPECT_EQ(CliJson({"info", "ads"})["allowlist_size"], 1);
  ExpectFailure(Cli({"allowlist", "show", "none"}), 1, "there is no filter");
  ExpectFailure(Cli({"allowlist", "show", "ads", "key"}), 2, "show takes no keys");
  ExpectFailure(Cli({"allowlist", "add", "ads"}), 2, "give either keys");
  ExpectFailure(Cli({"allowlist", "clear", "ads"}), 2, "add, remove or show");

  EXPECT_TRUE(Mentions(daemon().err(), "allowlist add by anonymous"));
  EXPECT_TRUE(Mentions(daemon().err(), "allowlist remove by anonymous"));
  EXPECT_FALSE(Mentions(daemon().err(), ".example"));
}

}  // namespace
}  // namespace plbf
