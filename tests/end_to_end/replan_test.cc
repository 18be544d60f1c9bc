// Measuring, re-planning and learning from traffic, as a user sees them.

#include <algorithm>
#include <csignal>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <string>

#include <gtest/gtest.h>

#include "core/filter/build_control.h"
#include "plbf/client.h"
#include "plbf/local_filter.h"
#include "tests/end_to_end/daemon_fixture.h"
#include "tests/support/expect.h"
#include "tests/support/must.h"
#include "tests/support/paths.h"
#include "tests/support/samples.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

double ShareOfMaybe(const std::vector<bool>& answers) {
  return Fraction(std::count(answers.begin(), answers.end(), true), answers.size());
}

class LiveTraffic : public DaemonTest {
 protected:
  static KeyList Words(double drifted_share, uint64_t seed) {
    return DriftedTraffic(Scoring::kBuiltIn, 20'000, drifted_share, seed);
  }

  nlohmann::json BuildWith(std::vector<std::string> flags) const {
    flags.insert(flags.begin(), {"build", "a", "--keys", keys_file_});
    return CliJson(flags);
  }

  FilterInfo Await(const std::string& what, bool (*condition)(const FilterInfo&)) const {
    FilterInfo info;
    WaitUntil(what, [&] { return condition(info = Must(client().GetFilter("a"))); });
    return info;
  }

  bool DataFolderHolds(const std::string& key) const {
    const std::filesystem::recursive_directory_iterator files(folder().Path("data"));
    return std::any_of(begin(files), end(files), [&](const auto& file) {
      std::ostringstream bytes;  // RocksDB may have deleted the file meanwhile.
      bytes << std::ifstream(file.path()).rdbuf();
      return static_cast<bool>(Mentions(bytes.str(), key));
    });
  }

  const DataSet& set() const { return set_; }
  const std::string& non_keys_file() const { return non_keys_file_; }

 private:
  const DataSet set_ = TextSet(30'000, 30'000, 0);
  const std::string keys_file_ = folder().Write("keys", set_.keys.AsFile());
  const std::string non_keys_file_ = folder().Write("non-keys", set_.non_keys.AsFile());
};

TEST_F(LiveTraffic, ThatDriftsGetsItsRateBackInWatchersAndExportsAndAfterACrash) {
  const nlohmann::json built = BuildWith({"--non-keys", non_keys_file()});
  EXPECT_EQ(built["target_fpr"], 0.01);
  EXPECT_EQ(built["worst_fpr"], 1);
  EXPECT_TRUE(built["measured_fpr"].is_null());
  EXPECT_TRUE(Mentions(Cli({"info", "a"}).out, "1 on other traffic, until a re-plan"));
  EXPECT_EQ(Metric(R"(plbf_filter_measured_fpr{filter="a"})"), std::nullopt);
  const WatchedFilter watched = Must(client().Watch("a"));

  const KeyList first = Words(0.1, /*seed=*/1);
  EXPECT_GT(ShareOfMaybe(Ask("a", first)), 0.03);
  const FilterInfo info = Await("a measured re-plan", [](const FilterInfo& now) {
    return now.replan_count == 1 && now.measured_fpr;
  });
  EXPECT_EQ(info.version, 1);
  EXPECT_LT(info.measured_fpr.value(), 0.0135);
  EXPECT_GT(CliJson({"info", "a"})["measured_non_keys"], 19'000);
  EXPECT_NEAR(Metric(R"(plbf_filter_measured_fpr{filter="a"})").value(), *info.measured_fpr, 1e-6);
  EXPECT_EQ(Metric(R"(plbf_replans_total{filter="a"})"), 1);
  EXPECT_TRUE(Mentions(Cli({"report", "a", "--output", "-"}).out, "Measured on 19"));
  WaitUntil("the log line",
            [&] { return Mentions(daemon().err(), "of 'a' again, because its rate"); });
  EXPECT_FALSE(DataFolderHolds(first.keys().front()));

  const KeyList later = Words(0.1, /*seed=*/2);
  const std::vector<bool> answers = Ask("a", later);
  EXPECT_LT(ShareOfMaybe(answers), 0.0135);
  WaitUntil("the watcher follow",
            [&] { return Must(watched.Query(later.batch().keys)).maybe == answers; });
  Restart(SIGKILL);
  EXPECT_EQ(Ask("a", later), answers);

  std::stringstream file;
  Must(client().ExportFilter("a", file, {.with_records = true}));
  EXPECT_EQ(Must(Must(LocalFilter::FromBytes(file.str())).Query(later.batch().keys)).maybe,
            answers);
  Must(client().ImportFilter("copy", file));
  Must(client().AddKeys("copy", set().keys.Slice(0, 1).batch().keys));
  EXPECT_EQ(Must(client().CompactFilter("copy")).replan_count, 1);
  EXPECT_EQ(Ask("copy", later), answers);

  const Outcome rebuilt =
      Cli({"build", "a", "--keys", folder().Path("keys"), "--non-keys", non_keys_file()});
  EXPECT_TRUE(Mentions(rebuilt.err, "starts unlearned"));
  EXPECT_LT(ShareOfMaybe(Ask("a", later)), 0.0135);
  Await("it shrink", [](const FilterInfo& now) { return now.scoring == Scoring::kBuiltIn; });
  EXPECT_LT(ShareOfMaybe(Ask("a", first)), 0.0135);
  EXPECT_EQ(Ask("a", set().keys), AllMaybe(set().keys));
}

TEST_F(LiveTraffic, ThatDriftsKeepsABudgetAndItsCorrectionThroughARebuild) {
  const std::vector<std::string> flags = {"--non-keys", non_keys_file(), "--bytes", "15000"};
  EXPECT_TRUE(BuildWith(flags)["target_fpr"].is_null());
  const double before = ShareOfMaybe(Ask("a", Words(0.1, /*seed=*/1)));
  const FilterInfo info =
      Await("a re-plan", [](const FilterInfo& now) { return now.replan_count == 1; });
  EXPECT_LE(info.size_bytes, 15'000);
  const KeyList later = Words(0.1, /*seed=*/2);
  const std::vector<bool> answers = Ask("a", later);
  EXPECT_LT(ShareOfMaybe(answers), before);
  EXPECT_NEAR(ShareOfMaybe(answers), info.expected_fpr, 0.25 * info.expected_fpr);
  EXPECT_TRUE(Mentions(BuildWith(flags)["warnings"].dump(), "planned for that traffic too"));
  EXPECT_EQ(Ask("a", later), answers);
}

TEST_F(LiveTraffic, ThatDriftsAddsAWarningToThoseOfTheNextBuild) {
  const std::vector<std::string> flags = {
      "--non-keys", folder().Write("few", set().non_keys.Slice(0, 1000).AsFile())};
  const nlohmann::json before = BuildWith(flags)["warnings"];
  ASSERT_EQ(before.size(), 1);
  Ask("a", Words(1, /*seed=*/1));
  Await("a re-plan", [](const FilterInfo& now) { return now.replan_count == 1; });
  const nlohmann::json after = BuildWith(flags)["warnings"];
  ASSERT_EQ(after.size(), 2);
  EXPECT_EQ(after[0], before[0]);
  EXPECT_TRUE(Mentions(after[1].dump(), "starts unlearned"));
}

TEST_F(LiveTraffic, CannotBeMeasuredWithoutRecords) {
  BuildWith({"--non-keys", non_keys_file()});
  std::stringstream file;
  Must(client().ExportFilter("a", file));
  Must(client().ImportFilter("a", file));
  Ask("a", Words(1, /*seed=*/1));
  EXPECT_TRUE(CliJson({"info", "a"})["measured_fpr"].is_null());
  EXPECT_TRUE(Mentions(Cli({"info", "a"}).out, "cannot be measured or corrected"));
}

TEST_F(LiveTraffic, TrainsTheNextBuildAndIsStoredOnlyWhileThatIsSwitchedOn) {
  Restart(SIGTERM, {"--log-level", "debug"});
  const nlohmann::json unlearned = BuildWith({"--learn-from-traffic"});
  EXPECT_EQ(unlearned["scoring"], "none");
  const KeyList asked = Words(0, /*seed=*/1);
  const std::string& secret = asked.keys().front();
  Ask("a", asked);
  Ask("a", set().keys.Slice(0, 1000));
  EXPECT_FALSE(Mentions(daemon().err(), secret));
  Restart(SIGTERM);
  EXPECT_TRUE(DataFolderHolds(secret));
  EXPECT_FALSE(DataFolderHolds(set().keys.keys().front()));

  const nlohmann::json learned = BuildWith({"--learn-from-traffic"});
  EXPECT_LT(learned["bits_per_key"].get<double>(), 0.6 * unlearned["bits_per_key"].get<double>());
  EXPECT_LT(ShareOfMaybe(Ask("a", Words(0, /*seed=*/2))), 0.0135);
  std::stringstream file;
  Must(client().ExportFilter("a", file, {.with_records = true}));
  EXPECT_FALSE(Mentions(file.str(), secret));
  EXPECT_FALSE(Must(client().ImportFilter("copy", file)).learn_from_traffic);

  EXPECT_EQ(BuildWith({})["learn_from_traffic"], true);
  EXPECT_TRUE(DataFolderHolds(secret));
  EXPECT_EQ(BuildWith({"--reset", "--learn-from-traffic"})["scoring"], "none");
  WaitUntil("the sample go", [&] { return !DataFolderHolds(secret); });
  Ask("a", asked);
  WaitUntil("the sample come", [&] { return DataFolderHolds(secret); });

  EXPECT_EQ(BuildWith({"--forget-traffic"})["learn_from_traffic"], false);
  WaitUntil("the sample go", [&] { return !DataFolderHolds(secret); });
  EXPECT_FALSE(Must(client().ActivateVersion("a")).learn_from_traffic);

  BuildWith({"--learn-from-traffic"});
  Ask("a", asked);
  WaitUntil("the sample come", [&] { return DataFolderHolds(secret); });
  Must(client().DeleteFilter("a"));
  EXPECT_FALSE(DataFolderHolds(secret));
}

TEST_F(LiveTraffic, ThatDriftedTrainsARebuildThatNeedsNoCaution) {
  const std::vector<std::string> flags = {"--non-keys", non_keys_file(), "--learn-from-traffic"};
  BuildWith(flags);
  Ask("a", Words(0.1, /*seed=*/1));
  Await("a re-plan", [](const FilterInfo& now) { return now.replan_count == 1; });
  EXPECT_EQ(BuildWith(flags)["scoring"], "built_in");
  EXPECT_LT(ShareOfMaybe(Ask("a", Words(0.1, /*seed=*/2))), 0.0135);
}

TEST_F(LiveTraffic, CannotTrainTheCallersModel) {
  ExpectFailure(Cli({"build", "a", "--keys", "-", "--learn-from-traffic"}, "key,score\na,0.5\n"), 1,
                "cannot be used with scores");
}

}  // namespace

}  // namespace plbf
