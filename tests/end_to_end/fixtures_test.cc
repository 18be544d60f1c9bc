// What earlier releases stored. If this fails, mend the code: the files are never written again.

#include <filesystem>
#include <sstream>
#include <string>
#include <vector>

#include <gtest/gtest.h>

#include "plbf/filter_info.h"
#include "tests/end_to_end/daemon_fixture.h"
#include "tests/support/must.h"
#include "tests/support/scratch_folder.h"

namespace plbf {
namespace {

using Fixtures = DaemonTest;

TEST_F(Fixtures, OfEveryReleaseOpenAndAnswerAsTheyDid) {
  int filters = 0;
  for (const auto& release : std::filesystem::directory_iterator(PLBF_TEST_DATA "/releases")) {
    if (!release.is_directory()) continue;
    Stop(SIGTERM);
    std::filesystem::remove_all(folder().Path("data"));
    std::filesystem::copy(release.path() / "data", folder().Path("data"),
                          std::filesystem::copy_options::recursive);
    Start({"--compact-after-seconds", "1000000"});

    for (const FilterInfo& filter : Must(client().ListFilters())) {
      SCOPED_TRACE(filter.name);
      const std::string file = release.path() / (filter.name + ".plbf");
      const auto ask = [&](std::vector<std::string> arguments, const std::string& keys) {
        arguments.insert(arguments.begin(), {"query", "--keys", release.path() / keys});
        if (!filter.model_id.empty())
          arguments.insert(arguments.end(), {"--model-id", filter.model_id});
        std::string letters;
        std::istringstream lines(Cli(arguments).out);
        for (std::string line; std::getline(lines, line);) letters += line.front();
        return letters;
      };
      const std::string expected = ReadFile(release.path() / (filter.name + ".answers"));
      EXPECT_EQ(ask({filter.name}, "queries.csv"), expected);
      EXPECT_EQ(ask({"--file", file}, "queries.csv"), expected);
      CliJson({"import", "copy", file});
      EXPECT_EQ(ask({"copy"}, "queries.csv"), expected);
      CliJson({"drop", "copy"});

      // The records, the log and the older versions are whole too.
      CliJson({"compact", filter.name});
      for (const VersionInfo& version : Must(client().ListVersions(filter.name))) {
        Must(client().ActivateVersion(filter.name, version.version));
        const std::string answers = ask({filter.name}, "keys.csv");
        EXPECT_TRUE(!answers.empty() && answers.find('n') == std::string::npos);
      }
      ++filters;
    }
    EXPECT_FALSE(Must(client().ListBuilds()).empty());
  }
  EXPECT_GE(filters, 3);
}

}  // namespace
}  // namespace plbf
