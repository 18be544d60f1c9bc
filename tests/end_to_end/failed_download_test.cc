// A nightly feed whose download fails.

#include <csignal>
#include <sstream>
#include <string>
#include <vector>

#include <gtest/gtest.h>

#include "plbf/client.h"
#include "tests/end_to_end/daemon_fixture.h"
#include "tests/support/expect.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"

namespace plbf {
namespace {

class FailedDownload : public DaemonTest {
 protected:
  Outcome BuildFeed(const std::string& body, std::vector<std::string> flags = {}) const {
    flags.insert(flags.begin(), {"build", "feed", "--keys", "-"});
    return Cli(flags, body);
  }

  std::string ExportOfAnEmptyFilter() const {
    BuildAndWait("empty", {});
    return Cli({"export", "empty", "--output", "-", "--with-records"}).out;
  }

  const KeyList keys = RandomKeys(15'000, /*seed=*/1);
};

TEST_F(FailedDownload, OfAnErrorPageBuildsNothing) {
  ASSERT_EQ(BuildFeed(keys.AsFile()).status, 0);
  ExpectFailure(BuildFeed("404: Not Found"), 1, "an HTTP error");
  EXPECT_EQ(Must(client().ListBuilds()).size(), 1);
}

TEST_F(FailedDownload, OfNothingIsRefusedByDefault) {
  ASSERT_EQ(BuildFeed(keys.AsFile()).status, 0);
  ExpectFailure(BuildFeed(""), 1, "--accept-shrink");
  ExpectFailure(Cli({"import", "feed", "-"}, ExportOfAnEmptyFilter()), 1, "--accept-shrink");
  EXPECT_EQ(Ask("feed", keys), AllMaybe(keys));
  EXPECT_FALSE(Mentions(BuildFeed("one\n", {"--accept-shrink"}).err, "most keys"));
}

TEST_F(FailedDownload, WithoutAMinimumWarnsAndNamesTheVersionToGoBackTo) {
  const std::string shrunk = R"(plbf_filter_shrunk{filter="feed"})";
  ASSERT_EQ(BuildFeed(keys.AsFile(), {"--min-keys", "0"}).status, 0);
  EXPECT_EQ(Metric(shrunk), 0);

  EXPECT_TRUE(Mentions(BuildFeed("").err, "`plbf rollback feed --to 1`"));
  EXPECT_TRUE(Mentions(daemon().err(), "filter 'feed': most keys are gone"));
  EXPECT_EQ(CliJson({"info", "feed"})["last_full_version"], 1);
  EXPECT_EQ(Metric(shrunk), 1);

  CliJson({"rollback", "feed", "--to", "1"});
  EXPECT_EQ(Ask("feed", keys), AllMaybe(keys));
  EXPECT_EQ(Metric(shrunk), 0);
}

TEST_F(FailedDownload, IsRefusedFromAnyClientOnceThereIsAMinimum) {
  ASSERT_EQ(BuildFeed(keys.AsFile(), {"--min-keys", "80%"}).status, 0);
  const std::string empty = ExportOfAnEmptyFilter();
  Restart(SIGKILL);
  EXPECT_EQ(CliJson({"info", "feed"})["min_keys_percent"], 80);

  // Repeats do not count.
  const std::string half = RandomKeys(7'500, /*seed=*/1).AsFile();
  ExpectFailure(BuildFeed(half + half), 1, "is 7500 and the minimum is 80%");
  EXPECT_TRUE(FailsWith(client().WaitForBuild(Submit("feed", {}).id).status(),
                        absl::StatusCode::kFailedPrecondition, "--min-keys"));
  ExpectFailure(Cli({"import", "feed", "-"}, empty), 1, "--min-keys");
  EXPECT_EQ(Must(client().ListVersions("feed")).size(), 1);
  EXPECT_EQ(Ask("feed", keys), AllMaybe(keys));

  EXPECT_EQ(CliJson({"import", "feed", "-", "--min-keys", "0"}, empty)["min_keys_percent"], 0);
  EXPECT_EQ(BuildFeed("").status, 0);
}

TEST_F(FailedDownload, CreatesNoFilterBelowTheMinimum) {
  ExpectFailure(BuildFeed("a\n", {"--min-keys", "2"}), 1, "is 1 and the minimum is 2");
  ExpectFailure(BuildFeed("a\n", {"--min-keys", "120%"}), 2, "up to 100%");
  std::istringstream file(ExportOfAnEmptyFilter());
  EXPECT_TRUE(IsInvalid(client().ImportFilter("feed", file, {{.min_keys_percent = -1}}).status(),
                        "min_keys_percent"));
  EXPECT_TRUE(absl::IsNotFound(client().GetFilter("feed").status()));
}

}  // namespace
}  // namespace plbf
