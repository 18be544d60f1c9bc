#include <csignal>

#include <fmt/format.h>

#include "tests/end_to_end/daemon_fixture.h"
#include "tests/support/paths.h"

namespace plbf {
namespace {

using CommandLine = DaemonTest;

TEST_F(CommandLine, AnswersKeysInOrderWhateverTheyLookLike) {
  ASSERT_EQ(Cli({"build", "list", "--keys", "-", "--fpr", "1e-9"}, "list\n[a,b]\n++\n-x\n").status,
            0);
  EXPECT_EQ(Cli({"query", "list", "list", "other", "[a,b]", "++", "", "a\x1b", "--", "-x"}).out,
            "maybe\tlist\nno\tother\nmaybe\t[a,b]\nmaybe\t++\nno\t\nno\ta\\x1b\nmaybe\t-x\n");
  EXPECT_EQ(Cli({"query", "list", "++", "\"", "--json"}).out,
            R"({"answers":[{"key":"++","maybe":true},{"key":"\"","maybe":false}],)"
            R"("queried":2,"maybe":1,"version":1})"
            "\n");
}

TEST_F(CommandLine, FollowsABuildThatItDidNotWaitFor) {
  const std::string id =
      Cli({"build", "list", "--keys", "-", "--no-wait"}, "a\n").out.substr(0, 16);
  const Outcome waited = Cli({"wait", id});
  EXPECT_EQ(waited.status, 0);
  const std::string info = Cli({"info", "list"}).out;
  EXPECT_TRUE(waited.out.starts_with(info.substr(0, info.find("SOURCE"))));
  EXPECT_TRUE(Mentions(waited.out, "GAINED"));
  EXPECT_TRUE(Mentions(Cli({"builds"}).out, "succeeded  version 1"));
  EXPECT_TRUE(Mentions(Cli({"builds", "--json"}).out, R"({"builds":[{"build_id":")" + id));

  const BuildInfo slow = StartSlowBuild("list");
  EXPECT_TRUE(Mentions(Cli({"cancel", slow.id}).out, "cancelled"));
  ExpectFailure(Cli({"wait", slow.id}), 1, "was cancelled");
  EXPECT_EQ(Cli({"drop", "list"}).out, "dropped list\n");
  EXPECT_EQ(Cli({"list", "--json"}).out, "{\"filters\":[]}\n");
}

TEST_F(CommandLine, InspectsAFileWithoutADaemon) {
  Stop(SIGTERM);
  const std::string rules = "! Ours\n||a.com^\n||b.com^\n@@||\x1b^\n/ad/*\n/banner/*\n";
  const Outcome shown = Cli({"inspect", "-", "--first", "1"}, rules);
  EXPECT_EQ(shown.out,
            "file     standard input\n"
            "format   an ad blocker's rules (--format adblock)\n"
            "keys     2\n"
            "skipped  1 comment, first at line 1: '! Ours'\n"
            "skipped  1 exception, first at line 4: '@@||\\x1b^'\n"
            "skipped  2 other rules, first at line 5: '/ad/*'\n"
            "\nFIRST KEYS\n'a.com'\n");
  EXPECT_TRUE(Mentions(shown.err, "warning: standard input: most entries were skipped (3 of 5)"));
  const nlohmann::json json = CliJson({"inspect", "-"}, "url,score\na.com,0.5\n");
  EXPECT_EQ(json["format"], "csv");
  EXPECT_EQ(json["first_keys"], nlohmann::json({"a.com"}));
  EXPECT_EQ(json["first_scores"], nlohmann::json({0.5}));
  ExpectFailure(Cli({"inspect", "-"}, "deny 10.0.0.1;\ndeny 10.0.0.2;\n"), 1, "--format list");
}

TEST_F(CommandLine, AddsNoKeyOfAMisreadFile) {
  BuildAndWait("a", {});
  std::string config;
  for (int i = 0; i < 100'000; ++i)
    config += fmt::format("zone \"a{}.com\" {{ type master; }};\n", i);
  ExpectFailure(Cli({"add", "a", "--keys", folder().Write("zones", config)}), 1,
                "'a0.com' would get no");
  EXPECT_EQ(Must(client().GetFilter("a")).position.offset, 0);
  EXPECT_TRUE(Mentions(Cli({"add", "a", "--keys", "-"}, "hunter2 \n").err, "--keep-spaces"));
}

TEST_F(CommandLine, ExitsTwoOnWrongUsage) {
  ExpectFailure(Cli({}), 2, "plbf [OPTIONS] [SUBCOMMAND]\n");
  ExpectFailure(Cli({"qeury", "a", "b"}), 2, "there is no command 'qeury'");
  ExpectFailure(Cli({"info", "a", "b", "c"}), 2, "unexpected argument 'b'");
  ExpectFailure(Cli({"info", "a", "--fpr", "0.1"}), 2, "there is no option '--fpr'");
  ExpectFailure(Cli({"build", "a"}), 2, "give --keys FILE");
  ExpectFailure(Cli({"build", "a", "--keys", ""}), 2, "expected a file");
  ExpectFailure(Cli({"build", "a", "--keys", "-", "--fpr", "1%"}), 2, "expected a number");
  ExpectFailure(Cli({"build", "a", "--keys", "-", "--bytes", "2 litres"}), 2, "such as");
  ExpectFailure(Cli({"build", "a", "--keys", "-", "--fpr", "0.1", "--bytes", "1k"}), 2, "excludes");
  ExpectFailure(Cli({"build", "a", "--keys", "-", "--non-keys", "-"}), 2, "standard input");
  ExpectFailure(Cli({"query", "a"}), 2, "either keys or --keys");
}

TEST_F(CommandLine, ExitsOneOnBadInputAndLeavesTheFilterAlone) {
  const FilterInfo before = BuildAndWait("a", ScoredSet(100, 100, 0));
  const auto build = [&](const std::string& flag, const std::string& value) {
    return Cli({"build", "a", "--keys", "-", flag, value}, RandomKeys(100'000, 60).AsFile());
  };
  ExpectFailure(build("--fpr", "nan"), 1, "fpr is nan; it must be");
  ExpectFailure(build("--bytes", "5"), 1, "the minimum size is 54 bytes");
  ExpectFailure(build("--score-tolerance", "-1"), 1, "score_tolerance");
  ExpectFailure(build("--non-keys", folder().Path("absent")), 1, "No such file");
  ExpectFailure(Cli({"build", "a", "--keys", "-"}, "key,score\nx,0.5\ny,7\n"), 1, "line 3");
  ExpectFailure(Cli({"build", "../\xff", "--keys", "-"}), 1, "name must be");
  ExpectFailure(Cli({"query", "a", "x"}), 1, "scores are missing");
  ExpectFailure(Cli({"query", "b", "--keys", "-"}), 1, "there is no filter 'b'");
  EXPECT_EQ(Must(client().GetFilter("a")), before);
  EXPECT_EQ(Must(client().ListBuilds()).size(), 1);
}

TEST_F(CommandLine, TakesTheServerBeforeOrAfterTheCommandAndNamesOneThatIsGone) {
  EXPECT_EQ(RunProgram({PlbfPath(), "--server", address(), "list"}).status, 0);
  EXPECT_EQ(RunProgram({PlbfPath(), "list", "--server", address()}).status, 0);
  Stop(SIGTERM);
  ExpectFailure(Cli({"list"}), 1, "cannot reach a server at " + address());
  ExpectFailure(Cli({"build", "a", "--keys", "-"}, "x\n"), 1, "start one with `plbfd`");
}

}  // namespace
}  // namespace plbf
