#include <unistd.h>

#include <cmath>
#include <numeric>
#include <string>
#include <vector>

#include <absl/strings/str_replace.h>
#include <fmt/format.h>

#include "plbf/analysis.h"
#include "plbf/build.h"
#include "plbf/filter_info.h"
#include "plbf/plan.h"
#include "tests/end_to_end/daemon_fixture.h"
#include "tests/support/expect.h"
#include "tests/support/must.h"
#include "tests/support/requirements.h"
#include "tests/support/samples.h"
#include "tests/support/scratch_folder.h"

namespace plbf {
namespace {

class Report : public DaemonTest {
 protected:
  // The page as Chromium has parsed it.
  std::string Render(const std::string& name) const {
    const std::string page = folder().Path(name + ".html");
    const nlohmann::json written = CliJson({"report", name, "--output", page});
    EXPECT_EQ(written["size_bytes"], ReadFile(page).size());
    std::vector<std::string> command = {RequireProgram("chromium"),
                                        "--headless",
                                        "--disable-gpu",
                                        "--disable-quic",
                                        "--no-first-run",
                                        "--disable-background-networking",
                                        "--disable-component-update",
                                        "--disable-sync",
                                        "--user-data-dir=" + folder().Path(name + "-profile"),
                                        "--dump-dom",
                                        "file://" + page};
    if (geteuid() == 0) command.emplace_back("--no-sandbox");
    const Outcome browser =
        RunProgram(command, "", {"PATH=/usr/bin:/bin", "HOME=" + folder().Path("")});
    EXPECT_EQ(browser.status, 0) << browser.err;
    for (const char* foreign : {"<script", "<img", "<link", "href=\"", "url(", "nan", "inf"}) {
      EXPECT_FALSE(Mentions(browser.out, foreign)) << foreign;
    }
    return browser.out;
  }
};

size_t Occurrences(const std::string& text, const std::string& part) {
  return absl::StrReplaceAll(text, {{part, part + " "}}).size() - text.size();
}

TEST_F(Report, ShowsHistogramsRegionsAndSizesAndKeepsAUsersTextAsText) {
  const BuildInfo build =
      Submit("a", ScoredSet(50'000, 50'000, 0), {.model_id = "<script>x</script><img src=&amp;>"});
  const FilterInfo filter = Must(client().WaitForBuild(build.id)).result.value();
  const std::string page = Render("a");
  EXPECT_TRUE(
      Mentions(page, "The model is &lt;script&gt;x&lt;/script&gt;&lt;img src=&amp;amp;&gt;."));
  for (const char* part :
       {"\"area keys\"", "\"area non-keys\"", "\"line bloom\"", "\"line keys\"", "<circle"}) {
    EXPECT_EQ(Occurrences(page, part), 1) << part;
  }
  size_t ranges = 0;
  for (const Region& region : filter.regions) {
    ranges += region.score_ranges.size();
    EXPECT_TRUE(Mentions(page, fmt::format("<td>{:.3g}</td><td>{}</td>", region.fpr,
                                           std::ceil(region.backup_bits / 8))));
  }
  EXPECT_GT(filter.regions.size(), 1);
  EXPECT_EQ(Occurrences(page, "<rect"), ranges);
}

TEST_F(Report, SaysWhatAFilterWithoutKeysOrRecordsLacks) {
  BuildAndWait("empty", {});
  EXPECT_TRUE(Mentions(Render("empty"), "unlearned"));
  BuildAndWait("a", ScoredSet(5000, 5000, 0));
  Cli({"import", "bare", "-"}, Cli({"export", "a", "--output", "-"}).out);
  const std::string page = Render("bare");
  EXPECT_TRUE(Mentions(page, "without records"));
  EXPECT_EQ(Occurrences(page, "<svg"), 1);
}

TEST_F(Report, WarnsOfAVersionThatHasLostMostKeys) {
  BuildAndWait("a", ScoredSet(5000, 5000, 0));
  BuildAndWait("a", ScoredSet(100, 5000, 0), {.shrink = {.min_keys = 0}});
  EXPECT_TRUE(Mentions(Render("a"), "Warning: most keys are gone"));
}

TEST_F(Report, EstimatesSizesThatBuildsThenHave) {
  const DataSet set = ScoredSet(100'000, 80'000, 0);
  BuildAndWait("a", set);
  const Analysis analysis = Must(client().AnalyzeFilter("a"));
  const auto& [keys, non_keys] = analysis.histogram;
  EXPECT_EQ(std::accumulate(keys.begin(), keys.end(), uint64_t{0}), 100'000);
  EXPECT_EQ(std::accumulate(non_keys.begin(), non_keys.end(), uint64_t{0}), 80'000);
  ASSERT_GT(analysis.sizes.size(), 6);
  for (const SizeAtRate size : {analysis.sizes[2], analysis.sizes[6]}) {
    const BuildInfo build =
        Must(client().WaitForBuild(Submit("b", set, {.plan = {.fpr = size.fpr}}).id));
    EXPECT_NEAR(build.result->size_bytes, size.bytes, 0.02 * size.bytes);
  }
}

}  // namespace
}  // namespace plbf
