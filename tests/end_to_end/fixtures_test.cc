// What earlier releases stored. If this fails, fix the code: the files are never written again.
// scripts/check-release sets PLBF_RELEASES to a folder that the last release has just written.

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <sstream>
#include <string>
#include <vector>

#include <gtest/gtest.h>
#include <nlohmann/json.hpp>

#include "plbf/client.h"
#include "plbf/filter_info.h"
#include "tests/end_to_end/cluster/cluster_fixture.h"
#include "tests/end_to_end/daemon_fixture.h"
#include "tests/support/expect.h"
#include "tests/support/must.h"
#include "tests/support/paths.h"
#include "tests/support/scratch_folder.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

namespace fs = std::filesystem;

using Fixtures = DaemonTest;
using ClusterFixtures = SmallClusterTest;

std::vector<fs::path> Releases() {
  const char* chosen = std::getenv("PLBF_RELEASES");
  const std::string folder = chosen != nullptr ? chosen : SourcePath("tests/data/releases");
  std::vector<fs::path> releases;
  for (const auto& entry : fs::directory_iterator(folder)) {
    if (entry.is_directory()) releases.push_back(entry.path());
  }
  EXPECT_FALSE(releases.empty());
  return releases;
}

void Replace(const fs::path& folder, const fs::path& with) {
  fs::remove_all(folder);
  fs::copy(with, folder, fs::copy_options::recursive);
}

// The first letter of each answer. `source` is a filter's name, or --file and a file. The filter's
// own version of `shared_keys` is used if there is one.
std::string AnswersOf(const std::string& server, const FilterInfo& filter,
                      const fs::path& shared_keys, std::vector<std::string> source) {
  const fs::path own_keys =
      shared_keys.parent_path() / (filter.name + "." + shared_keys.filename().string());
  const fs::path keys = fs::exists(own_keys) ? own_keys : shared_keys;
  source.insert(source.begin(), {PlbfPath(), "--server", server, "query", "--keys", keys});
  if (!filter.model_id.empty()) source.insert(source.end(), {"--model-id", filter.model_id});
  std::string letters;
  std::istringstream lines(RunProgram(source).out);
  for (std::string line; std::getline(lines, line);) letters += line.front();
  return letters;
}

void ExpectSameSettings(const fs::path& release, const std::string& server,
                        const std::string& name) {
  if (const fs::path keys = release / (name + ".allowlist"); fs::exists(keys)) {
    EXPECT_EQ(RunProgram({PlbfPath(), "--server", server, "allowlist", "show", name}).out,
              ReadFile(keys));
  }
  const fs::path described = release / (name + ".json");
  if (!fs::exists(described)) return;
  nlohmann::json before = nlohmann::json::parse(ReadFile(described));
  // These describe the running daemon and its recent queries, and not the stored filter.
  for (const char* field :
       {"position", "observed_fpr", "blind_share", "measured_fpr", "measured_non_keys"})
    before.erase(field);
  // The size is that of an export, in which release 0.2 had another form for the allowlist.
  if (before["allowlist_size"] > 0) {
    before.erase("bits_per_key");
    const ScratchFolder folder;
    RunProgram({PlbfPath(), "--server", server, "export", name, "--output", folder.Path("a")});
    before["size_bytes"] = fs::file_size(folder.Path("a"));
  }
  // Where there was no minimum, the default applies.
  if (before.value("min_keys", 1) == 0 && before["min_keys_percent"] == 0)
    before["min_keys_percent"] = 50;
  const nlohmann::json now = nlohmann::json::parse(
      RunProgram({PlbfPath(), "--server", server, "info", name, "--json"}).out);
  for (const auto& [field, value] : before.items())
    EXPECT_EQ(now.at(field), value) << name << ": " << field;
}

void ExpectSameAnswers(const fs::path& release, const std::string& server) {
  const Client client = Must(Client::Create({.server = server}));
  const std::vector<FilterInfo> filters = Must(client.ListFilters());
  const auto is_export = [](const fs::path& file) { return file.extension() == ".plbf"; };
  EXPECT_EQ(filters.size(), std::ranges::count_if(fs::directory_iterator(release), is_export));
  const std::vector<BuildInfo> builds = Must(client.ListBuilds());
  EXPECT_FALSE(builds.empty());
  for (const BuildInfo& build : builds) {
    if (!build.result) continue;
    const std::vector<Region>& regions = build.result->regions;
    EXPECT_EQ(build.result->worst_fpr, std::ranges::max(regions, {}, &Region::fpr).fpr);
  }
  for (const FilterInfo& filter : filters) {
    ExpectSameSettings(release, server, filter.name);
    EXPECT_EQ(AnswersOf(server, filter, release / "queries.csv", {filter.name}),
              ReadFile(release / (filter.name + ".answers")))
        << filter.name;
  }
}

// Every key gets yes, from the server and from the exports, and some false positives get no.
void ExpectExactAnswers(const fs::path& release, const std::string& server) {
  size_t refuted = 0;
  for (const FilterInfo& filter : Must(Must(Client::Create({.server = server})).ListFilters())) {
    SCOPED_TRACE(filter.name);
    const std::string of_keys =
        AnswersOf(server, filter, release / "keys.csv", {filter.name, "--exact"});
    EXPECT_TRUE(!of_keys.empty() && of_keys.find('n') == std::string::npos);
    const std::string exact =
        AnswersOf(server, filter, release / "queries.csv", {filter.name, "--exact"});
    const std::string ordinary = ReadFile(release / (filter.name + ".answers"));
    ASSERT_EQ(exact.size(), ordinary.size());
    refuted += std::ranges::count(exact, 'n') - std::ranges::count(ordinary, 'n');
    const std::string file = release / (filter.name + ".plbf");
    if (!Mentions(ReadFile(file), "PLBR")) continue;  // It has no records.
    EXPECT_EQ(AnswersOf(server, filter, release / "queries.csv", {"--file", file, "--exact"}),
              exact);
  }
  EXPECT_GT(refuted, 0);
}

// Returns how many filters had pending adds. A build must keep those.
size_t ExpectTheDefaultSource(const std::string& server) {
  const Client client = Must(Client::Create({.server = server}));
  size_t with_adds = 0;
  for (const FilterInfo& filter : Must(client.ListFilters())) {
    SCOPED_TRACE(filter.name);
    EXPECT_EQ(filter.sources.at(0).name, "default");
    EXPECT_EQ(filter.sources.at(0).key_count, filter.key_count);
    if (filter.sources.size() == 1) continue;
    ++with_adds;
    BuildUpload upload =
        client.StartBuild(filter.name, {.no_keys = true, .drop_sources = {"default"}});
    const FilterInfo rest = *Must(client.WaitForBuild(Must(upload.Commit()).id)).result;
    EXPECT_EQ(rest.sources.at(0).name, "added");
    EXPECT_EQ(rest.key_count, filter.sources.back().key_count);
  }
  return with_adds;
}

// The records, the log and the older versions.
void ExpectAllIntact(const fs::path& release, const std::string& server) {
  ExpectExactAnswers(release, server);
  const Client client = Must(Client::Create({.server = server}));
  for (const FilterInfo& filter : Must(client.ListFilters())) {
    Must(client.CompactFilter(filter.name));
    for (const VersionInfo& version : Must(client.ListVersions(filter.name))) {
      Must(client.ActivateVersion(filter.name, version.version));
      const std::string answers = AnswersOf(server, filter, release / "keys.csv", {filter.name});
      EXPECT_TRUE(!answers.empty() && answers.find('n') == std::string::npos) << filter.name;
    }
  }
}

TEST_F(Fixtures, OfEveryReleaseOpenAndAnswerAsTheyDid) {
  for (const fs::path& release : Releases()) {
    Stop(SIGTERM);
    Replace(folder().Path("data"), release / "data");
    Start({"--compact-after-seconds", "1000000"});
    ExpectSameAnswers(release, address());
    for (const FilterInfo& filter : Must(client().ListFilters())) {
      const std::string file = release / (filter.name + ".plbf");
      const std::string expected = ReadFile(release / (filter.name + ".answers"));
      EXPECT_EQ(AnswersOf(address(), filter, release / "queries.csv", {"--file", file}), expected);
      CliJson({"import", "copy", file});
      EXPECT_EQ(AnswersOf(address(), filter, release / "queries.csv", {"copy"}), expected);
      CliJson({"drop", "copy"});
    }
    ExpectAllIntact(release, address());
  }
}

TEST_F(Fixtures, OfEarlierReleasesHaveTheirPendingAddsInASourceOfTheirOwn) {
  for (const fs::path& release : Releases()) {
    Stop(SIGTERM);
    Replace(folder().Path("data"), release / "data");
    Start({"--compact-after-seconds", "1000000"});
    EXPECT_GT(ExpectTheDefaultSource(address()), 0) << release;
  }
}

TEST_F(ClusterFixtures, OfEveryReleaseAreFollowedByItsReplicaAndByANewOne) {
  for (const fs::path& release : Releases()) {
    nats().Kill(0);
    Wipe(0);
    Wipe(1);
    Replace(nats().store_folder(0), release / "nats");
    Replace(folder().Path("0"), release / "replica");
    nats().Start(0);
    StartAll(2, {"--compact-after-seconds", "1000000"});
    EXPECT_TRUE(Mentions(replica(1).err(), "checkpoint"));
    ExpectSameAnswers(release, AddressesOf({0}));
    ExpectSameAnswers(release, AddressesOf({1}));
    // scripts/check-release makes its data just before, so the older replica still counts as alive.
    WaitUntil("writes resume", [&] { return ClientOf({1}).CompactFilter("plain").ok(); });
    ExpectAllIntact(release, AddressesOf({1}));
    EXPECT_EQ(StateOf(0), StateOf(1));
  }
}

}  // namespace
}  // namespace plbf
