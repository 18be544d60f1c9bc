#include <chrono>
#include <csignal>
#include <string>
#include <string_view>
#include <vector>

#include <gtest/gtest.h>
#include <nlohmann/json.hpp>

#include "plbf/local_filter.h"
#include "tests/end_to_end/daemon_fixture.h"
#include "tests/support/expect.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

// Feeds, manual bans and their reasons, as a user of `plbf` sees them.
class Feeds : public DaemonTest {
 protected:
  std::string Source(const std::string& name, const std::string& body) const {
    return name + "=" + folder().Write(name + ".list", body);
  }

  void BuildTwoFeeds() const {
    CliJson({"build", "f", "--key-type", "domain", "--fpr", "1e-9", "--source",
             Source("ads", "||ads.example^\n||both.example^\n"), "--source",
             Source("malware", "0.0.0.0 both.example\n0.0.0.0 virus.example\n")});
  }

  nlohmann::json Explain(const std::string& key, const std::string& filter = "f") const {
    return CliJson({"query", filter, key, "--explain"})["answers"][0];
  }

  std::vector<std::string> SourcesOf(const std::string& key,
                                     const std::string& filter = "f") const {
    return Explain(key, filter)["sources"];
  }

  bool Maybe(const std::string& key) const { return Must(client().Contains("f", key)); }

  using Names = std::vector<std::string>;
};

TEST_F(Feeds, AreRefreshedOneAtATimeAndManualBansStay) {
  BuildTwoFeeds();
  CliJson({"add", "f", "manual.example", "--note", "ticket <7>\x1b"});
  const nlohmann::json built = CliJson(
      {"build", "f", "--source", Source("ads", "ads.example\nnew.example\nmore.example\n")});
  EXPECT_EQ(built["source_changes"],
            nlohmann::json::parse(R"([{"name":"ads","gained":2,"lost":1}])"));
  EXPECT_EQ(built["target_fpr"], 1e-9);
  Restart(SIGKILL);

  EXPECT_EQ(SourcesOf("www.both.example"), Names{"malware"});
  const nlohmann::json manual = Explain("www.manual.example");
  EXPECT_EQ(manual["match"], "manual.example");
  EXPECT_EQ(manual["note"], "ticket <7>\x1b");
  EXPECT_TRUE(manual.contains("add_time") && !manual.contains("expire_time"));
  EXPECT_FALSE(Mentions(Cli({"query", "f", "manual.example", "--explain"}).out, "\x1b"));
  EXPECT_EQ(Metric(R"(plbf_source_keys{filter="f",source="ads"})"), 3);
  EXPECT_EQ(Metric(R"(plbf_source_keys{filter="f",source="added"})"), 1);
  EXPECT_GT(Metric(R"(plbf_source_last_build_timestamp_seconds{filter="f",source="ads"})"),
            Metric(R"(plbf_source_last_build_timestamp_seconds{filter="f",source="malware"})"));

  CliJson({"rollback", "f"});
  EXPECT_EQ(SourcesOf("both.example"), (Names{"ads", "malware"}));
  EXPECT_EQ(Explain("www.manual.example"), manual);
  CliJson({"build", "f", "--drop-source", "added", "--drop-source", "malware"});
  EXPECT_EQ(CliJson({"info", "f"})["sources"].size(), 1);
  EXPECT_FALSE(Maybe("manual.example") || Maybe("virus.example"));
}

TEST_F(Feeds, AreEachGuardedAgainstAnEmptyDownload) {
  BuildTwoFeeds();
  CliJson(
      {"build", "f", "--source", Source("large", "a.example\nb.example\nc.example\nd.example\n")});
  ExpectFailure(Cli({"build", "f", "--source", Source("ads", "")}), 1,
                "source 'ads' is 0 and the minimum is 50%");
  EXPECT_TRUE(Maybe("ads.example"));
  CliJson({"build", "f", "--source", Source("ads", ""), "--accept-shrink"});
  EXPECT_FALSE(Maybe("ads.example"));
}

TEST_F(Feeds, KeepTheirEntryWhenAManualBanIsLifted) {
  BuildTwoFeeds();
  const WatchedFilter watched = Must(client().Watch("f"));
  CliJson({"add", "f", "ads.example", "manual.example", "compacted.example"});
  CliJson({"compact", "f"});
  CliJson({"add", "f", "manual.example"});
  const std::vector<std::string_view> lifted = {"ads.example", "manual.example",
                                                "compacted.example"};
  std::string warning;
  const Position position = Must(client().RemoveKeys(
      "f", lifted,
      {.source = "added", .on_warning = [&](const std::string& text) { warning = text; }}));
  EXPECT_TRUE(Mentions(warning, "source 'ads' still has 'ads.example'"));

  const std::vector<bool> expected = {true, false, false};
  EXPECT_EQ(Must(client().Query("f", lifted)).maybe, expected);
  Must(watched.WaitFor(position, std::chrono::minutes(1)));
  EXPECT_EQ(Must(watched.Query(lifted)).maybe, expected);
  EXPECT_EQ(Must(watched.Query(lifted, {}, {.explain = true})).explanations.front().sources,
            Names{"ads"});
  for (const bool with_records : {false, true}) {
    EXPECT_EQ(Must(Must(LocalFilter::FromBytes(Export("f", {with_records}))).Query(lifted)).maybe,
              expected);
  }
  EXPECT_EQ(Export("f").size(), Must(client().GetFilter("f")).size_bytes);
  ExpectFailure(Cli({"remove", "f", "ads.example", "--source", "adds"}), 1, "no source 'adds'");
}

TEST_F(Feeds, SayWhenAWriteDoesNotDoWhatItSeemsTo) {
  BuildTwoFeeds();
  EXPECT_TRUE(Mentions(Cli({"remove", "f", "www.ads.example"}).err,
                       "still covered by the entry 'ads.example'"));
  EXPECT_EQ(Cli({"remove", "f", "virus.example"}).err, "");
  CliJson({"compact", "f"});
  const Outcome built =
      Cli({"build", "f", "--source", Source("malware", "both.example\nvirus.example\n")});
  EXPECT_TRUE(Mentions(built.err, "brought back 1 removed key;"));
  EXPECT_TRUE(Mentions(built.err, "allowlist"));

  EXPECT_EQ(Cli({"allowlist", "add", "f", "ok.ads.example"}).err, "");
  EXPECT_TRUE(
      Mentions(Cli({"add", "f", "x.ok.ads.example"}).err, "the allowlist has 'ok.ads.example'"));
  const nlohmann::json overruled = Explain("x.ok.ads.example");
  EXPECT_EQ(overruled["maybe"], false);
  EXPECT_EQ(overruled["allowed_by"], "ok.ads.example");
  EXPECT_EQ(overruled["match"], "x.ok.ads.example");
  EXPECT_TRUE(Mentions(Cli({"allowlist", "add", "f", "com"}).err, "whole top-level domain"));
}

TEST_F(Feeds, SourcesAndNotesAreOnlyInAnExportWithRecords) {
  BuildTwoFeeds();
  CliJson({"add", "f", "compacted.example", "--ttl", "7d", "--note", "a secret"});
  CliJson({"compact", "f"});
  CliJson({"add", "f", "both.example", "--ttl", "1h30m", "--note", "another secret"});
  EXPECT_FALSE(Mentions(Export("f"), "secret"));

  const std::string file = folder().Write("f.plbf", Export("f", {.with_records = true}));
  CliJson({"import", "copy", file});
  EXPECT_EQ(CliJson({"info", "copy"})["sources"], CliJson({"info", "f"})["sources"]);
  for (const char* key : {"compacted.example", "both.example", "virus.example"}) {
    EXPECT_EQ(Explain(key, "copy"), Explain(key));
    EXPECT_EQ(CliJson({"query", "--file", file, key, "--explain"})["answers"][0], Explain(key));
  }

  CliJson({"import", "bare", "-"}, Export("f"));
  ExpectFailure(Cli({"add", "bare", "x.example", "--ttl", "1h"}), 1, "no records");
  ExpectFailure(Cli({"build", "bare", "--source", Source("new", "x.example\n")}), 1,
                "cannot keep source 'default'");
  CliJson({"build", "bare", "--keys", "-", "--accept-shrink"}, "x.example\n");
  EXPECT_EQ(Explain("both.example", "bare")["expire_time"], Explain("both.example")["expire_time"]);
}

TEST_F(Feeds, BansLapseInEveryCopyAndLeaveTheRecords) {
  BuildTwoFeeds();
  const WatchedFilter watched = Must(client().Watch("f"));
  const auto began = std::chrono::steady_clock::now();
  CliJson({"add", "f", "brief.example", "renewed.example", "ads.example", "--ttl", "2s"});
  CliJson({"add", "f", "renewed.example", "--ttl", "1h"});
  CliJson({"add", "f", "renewed.example", "--ttl", "1ms"});
  const LocalFilter file = Must(LocalFilter::FromBytes(Export("f", {.with_records = true})));
  Restart(SIGKILL);

  WaitUntil("the expiry",
            [&] { return !Must(client().Contains("f", "brief.example", {}, {.exact = true})); });
  EXPECT_GE(std::chrono::steady_clock::now() - began, std::chrono::seconds(2));
  EXPECT_FALSE(Must(file.Contains("brief.example", {}, {.exact = true})));
  WaitUntil("the sweep", [&] {
    return !Maybe("brief.example") && !watched.Contains("brief.example").value_or(true);
  });
  WaitUntil("the compaction", [&] { return Must(client().GetFilter("f")).pending_changes == 0; });
  EXPECT_EQ(CliJson({"info", "f"})["key_count"], 4);
  EXPECT_TRUE(Maybe("renewed.example") && Maybe("ads.example"));
}

TEST_F(Feeds, AnEmptyNoteIsNoNote) {
  BuildTwoFeeds();
  EXPECT_EQ(CliJson({"add", "f", "--note=", "a.example", "b.example"})["added"], 2);
  EXPECT_EQ(CliJson({"add", "f", "--note", "", "c.example"})["added"], 1);
  EXPECT_FALSE(Explain("b.example").contains("note"));
  ExpectFailure(Cli({"add", "f", "--ttl=", "1h", "d.example"}), 2, "expected a time");
}

TEST_F(Feeds, BadDetailsAreRefusedAndChangeNothing) {
  BuildTwoFeeds();
  for (const char* ttl : {"60", "0s", "-1h", "inf", "d", "1w"})
    ExpectFailure(Cli({"add", "f", "x.example", std::string("--ttl=") + ttl}), 2, "such as 90s");
  ExpectFailure(Cli({"add", "f", "x.example", "--ttl", "40000d"}), 1, "at most 100 years");
  ExpectFailure(Cli({"add", "f", "x.example", "--note", std::string(513, 'n')}), 1,
                "the limit is 512");
  ExpectFailure(Cli({"add", "f", "x.example", "--note", "\xff"}), 1, "not UTF-8");
  ExpectFailure(Cli({"build", "f", "--source", "ads.txt"}), 2, "ads=ads.txt");
  ExpectFailure(Cli({"build", "missing", "--fpr", "0.1"}), 1, "there is no filter 'missing'");
  const std::vector<std::string_view> key = {"x.example"};
  EXPECT_TRUE(IsInvalid(client().AddToAllowlist("f", key, {.ttl = std::chrono::hours(1)}).status(),
                        "no ttl"));
  EXPECT_EQ(CliJson({"info", "f"})["pending_changes"], 0);
}

using RememberedSettings = DaemonTest;

TEST_F(RememberedSettings, LastUntilABuildNamesThemOrResets) {
  const DataSet set = TextSet(20'000, 20'000, 0);
  BuildAndWait("f", set,
               {.plan = {.fpr = 1e-4, .max_region_fpr = 0.5},
                .ignore_case = true,
                .replan = Replan::kOff,
                .learn_from_traffic = true,
                .shrink = {.min_keys_percent = 80}});
  Restart(SIGKILL);
  FilterInfo info = BuildAndWait("f", {set.keys});
  EXPECT_EQ(info.target_fpr, 1e-4);
  EXPECT_EQ(info.scoring, Scoring::kBuiltIn);
  EXPECT_LE(info.worst_fpr, 0.5);
  EXPECT_EQ(info.replan, Replan::kOff);
  EXPECT_TRUE(info.ignore_case && info.learn_from_traffic);

  const nlohmann::json changed = CliJson({"build", "f", "--replan", "auto", "--bytes", "30000"});
  EXPECT_EQ(changed["replan"], "auto");
  EXPECT_EQ(changed["target_fpr"], nullptr);
  EXPECT_EQ(changed["scoring"], "built_in");
  EXPECT_EQ(Ask("f", set.keys), AllMaybe(set.keys));

  info = BuildAndWait("f", {set.keys}, {.reset = true});
  EXPECT_EQ(info.target_fpr, 0.01);
  EXPECT_EQ(info.scoring, Scoring::kNone);
  EXPECT_EQ(info.min_keys_percent, 50);
  EXPECT_FALSE(info.learn_from_traffic);
}

using IfAbsent = DaemonTest;

TEST_F(IfAbsent, NeitherWaitsForOtherBuildsNorMindsTheFiltersType) {
  BuildAndWait("f", RandomSet(10, 0, 0));
  const BuildInfo slow = StartSlowBuild("f");
  const nlohmann::json result = CliJson({"build", "f", "--if-absent", "--key-type", "domain"});
  EXPECT_EQ(result["unchanged"], true);
  EXPECT_EQ(result["key_count"], 10);
  Must(client().CancelBuild(slow.id));
}

TEST_F(IfAbsent, IsTheOnlyBuildThatTheRoleWriteMayMake) {
  const std::string token(32, 't');
  Restart(SIGKILL, {"--tokens", folder().Write("tokens", "pods write " + token + "\n")});
  const Client pod = Must(Client::Create({.server = address(), .token = token}));
  EXPECT_TRUE(absl::IsPermissionDenied(pod.StartBuild("f").Commit().status()));
  EXPECT_FALSE(
      Must(pod.WaitForBuild(plbf::Submit(pod, "f", {}, {.if_absent = true}).id)).unchanged);

  const std::vector<std::string_view> key = {"id"};
  Must(pod.AddKeys("f", key));
  const BuildOptions destructive = {.drop_sources = {"added"}, .if_absent = true, .reset = true};
  EXPECT_TRUE(Must(pod.WaitForBuild(plbf::Submit(pod, "f", {}, destructive).id)).unchanged);
  EXPECT_EQ(Must(pod.Query("f", key, {}, {.explain = true})).explanations.front().added_by, "pods");
}

}  // namespace

}  // namespace plbf
