#include <csignal>

#include <nlohmann/json.hpp>

#include "tests/end_to_end/daemon_fixture.h"
#include "tests/support/paths.h"
#include "tests/support/requirements.h"

namespace plbf {
namespace {

using MainJob = DaemonTest;

TEST_F(MainJob, BuildsTheWordListsAndAnswersTheSameAfterACrash) {
  RequireWordLists();
  const DataSet words = WordLists();
  const std::string keys = folder().Write("keys.txt", words.keys.AsFile());
  const std::string non_keys = folder().Write("non-keys.txt", words.non_keys.AsFile());
  const std::string unseen = folder().Write("unseen.txt", words.unseen.AsFile());

  const nlohmann::json built = CliJson({"build", "words", "--keys", keys, "--non-keys", non_keys});
  EXPECT_EQ(built["key_count"], words.keys.size());
  EXPECT_EQ(built["scoring"], "built_in");
  // The README states 1.16. Other releases of the word lists may differ a little.
  EXPECT_LE(built["bits_per_key"], 1.18);
  EXPECT_LE(built["expected_fpr"], 0.01);

  const auto count = [&](const std::string& file) -> uint64_t {
    return CliJson({"query", "words", "--keys", file, "--count"})["maybe"];
  };
  EXPECT_EQ(count(keys), words.keys.size());
  const uint64_t false_positives = count(unseen);
  EXPECT_TRUE(MatchesRate(false_positives, words.unseen.size(), 0.01));

  double phases = 0;
  for (const std::string phase : {"upload", "queue", "train", "plan", "fill", "persist"}) {
    const std::string label = "{phase=\"" + phase + "\"}";
    EXPECT_EQ(Metric("plbf_build_duration_seconds_count" + label), 1) << phase;
    phases += Metric("plbf_build_duration_seconds_sum" + label).value();
  }
  EXPECT_GT(phases, 0);
  EXPECT_NEAR(Metric(R"(plbf_build_duration_seconds_sum{phase="total"})").value(), phases, 1e-4);
  EXPECT_EQ(Metric(R"(plbf_builds_total{result="succeeded"})"), 1);
  EXPECT_EQ(Metric(R"(plbf_builds_in_progress{state="running"})"), 0);
  EXPECT_EQ(Metric(R"(plbf_filter_keys{filter="words"})"), words.keys.size());
  EXPECT_EQ(Metric(R"(plbf_filter_size_bytes{filter="words"})"), built["size_bytes"].get<double>());
  EXPECT_EQ(Metric(R"(plbf_filter_version{filter="words"})"), 1);
  EXPECT_EQ(Metric(R"(plbf_query_keys_total{answer="no",filter="words"})"),
            words.unseen.size() - false_positives);
  EXPECT_EQ(Metric(R"(plbf_rpc_duration_seconds_count{code="OK",method="BuildFilter"})"), 1);

  const std::string answers = Cli({"query", "words", "--keys", unseen}).out;
  nlohmann::json info = CliJson({"info", "words"});
  // What is known about the traffic is only in memory.
  info["observed_fpr"] = info["blind_share"] = info["measured_fpr"] = nullptr;
  info["measured_non_keys"] = 0;
  Stop(SIGKILL);
  Start();
  EXPECT_EQ(CliJson({"list"})["filters"], nlohmann::json::array({info}));
  EXPECT_EQ(count(keys), words.keys.size());
  EXPECT_TRUE(Cli({"query", "words", "--keys", unseen}).out == answers);
}

TEST_F(MainJob, BuildsFromScoresInACsvWithBloomBackups) {
  const DataSet set = ScoredSet(50'000, 50'000, 50'000);
  const std::string keys = folder().Write("keys.csv", set.keys.AsFile());
  const nlohmann::json built = CliJson(
      {"build", "urls", "--keys", keys, "--non-keys", "-", "--backup", "bloom", "--fpr", "0.02"},
      set.non_keys.AsFile());
  EXPECT_EQ(built["scoring"], "caller");
  EXPECT_EQ(built["model_bytes"], 0);
  EXPECT_EQ(Cli({"query", "urls", "--keys", keys, "--count"}).out,
            "queried  50000\nmaybe    50000\n");
  const nlohmann::json unseen =
      CliJson({"query", "urls", "--keys", "-", "--count"}, set.unseen.AsFile());
  EXPECT_TRUE(MatchesRate(unseen["maybe"], 50'000, 0.02));
}

TEST_F(MainJob, PlansAndBuildsFromAHistogram) {
  const std::string histogram = SourcePath("tests/data/histograms/zipf-ideal.csv");
  for (const char* algorithm : {"plbf", "fast", "fast-pp", "fast-sharp"}) {
    const nlohmann::json plan =
        CliJson({"plan", "--histogram", histogram, "--algorithm", algorithm, "--regions", "5",
                 "--order", "score", "--estimate", "plain", "--backup", "bloom"});
    EXPECT_EQ(plan["algorithm"], algorithm);
    EXPECT_EQ(plan["segments"], 200);
    EXPECT_NEAR(plan["backup_bits"].get<double>(), 436933.01, 0.01);
    EXPECT_GT(plan["unlearned_bits"], plan["backup_bits"]);
    EXPECT_EQ(plan["regions"][1]["score_ranges"], nlohmann::json::parse("[[0.195, 0.65]]"));
  }
  const nlohmann::json built =
      CliJson({"build", "a", "--keys", "-", "--histogram", histogram, "--bytes", "2KiB"},
              ScoredSet(5000, 0, 0).keys.AsFile());
  EXPECT_LE(built["size_bytes"], 2048);
  EXPECT_GT(built["regions"].size(), 1);
}

}  // namespace
}  // namespace plbf
