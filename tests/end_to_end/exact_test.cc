#include <sys/stat.h>

#include <algorithm>
#include <csignal>
#include <filesystem>
#include <fstream>
#include <future>
#include <optional>
#include <span>
#include <sstream>
#include <string>
#include <string_view>
#include <vector>

#include <gtest/gtest.h>
#include <nlohmann/json.hpp>

#include "plbf/client.h"
#include "plbf/local_filter.h"
#include "tests/end_to_end/daemon_fixture.h"
#include "tests/support/expect.h"
#include "tests/support/must.h"
#include "tests/support/samples.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

namespace fs = std::filesystem;
using Code = absl::StatusCode;

// Filter "a" has many false positives, and pending changes of both kinds.
class Exact : public DaemonTest {
 protected:
  Exact() {
    BuildAndWait("a", {all_.Slice(0, 5100)}, {.plan = {.fpr = 0.3}});
    Must(client().RemoveKeys("a", all_.Slice(4900, 5100).batch().keys));
    Must(client().AddKeys("a", all_.Slice(4900, 5000).batch().keys));
    std::fill_n(expected_.begin(), 5000, true);
  }

  const KeyList all_ = RandomKeys(10'000, /*seed=*/1);
  const std::span<const std::string_view> keys_ = all_.batch().keys;
  std::vector<bool> expected_ = std::vector<bool>(all_.size());
};

TEST_F(Exact, AnswersAreTheSetsInCallsStreamsAndFiles) {
  const Answers ordinary = Must(client().Query("a", keys_));
  const auto maybe = std::ranges::count(ordinary.maybe, true);
  EXPECT_GT(maybe, 6000);
  EXPECT_FALSE(ordinary.exact);
  const Answers answers = Must(client().Query("a", keys_, {}, {.exact = true}));
  EXPECT_TRUE(answers.exact && answers.maybe == expected_);
  EXPECT_EQ(answers.position, ordinary.position);
  EXPECT_EQ(Metric(R"(plbf_exact_lookups_total{filter="a"})"), maybe);

  QueryStream stream = client().StartQueries("a", {.exact = true});
  Must(stream.Send(keys_));
  EXPECT_TRUE(Must(stream.Receive()).maybe == expected_);

  const LocalFilter from_bytes = Must(LocalFilter::FromBytes(Export("a", {.with_records = true})));
  const std::string path = folder().Write("a.plbf", Export("a", {.with_records = true}));
  const LocalFilter from_file = Must(LocalFilter::Open(path));
  fs::remove(path);
  for (const LocalFilter& file : {from_bytes, from_file}) {
    EXPECT_TRUE(Must(file.Query(keys_, {}, {.exact = true})).maybe == expected_);
    EXPECT_TRUE(Must(file.Query(keys_)).maybe == ordinary.maybe);
  }
}

TEST_F(Exact, AnswersAreYesAndNoOnTheCommandLine) {
  const std::string& key = all_.keys().front();
  const std::vector<bool> maybe = Ask("a", all_);
  const std::string& false_positive =
      all_.keys()[std::find(maybe.begin() + 5000, maybe.end(), true) - maybe.begin()];
  const std::string lines = "yes\t" + key + "\nno\t" + false_positive + "\n";
  EXPECT_EQ(Cli({"query", "a", "--exact", key, false_positive}).out, lines);
  EXPECT_EQ(Cli({"query", "--file", "-", "--exact", key, false_positive},
                Export("a", {.with_records = true}))
                .out,
            lines);
  EXPECT_EQ(Cli({"query", "a", "--exact", "--count", key, false_positive}).out,
            "queried  2\nyes      1\n");

  const nlohmann::json result = CliJson({"query", "a", "--exact", key, false_positive});
  EXPECT_EQ(result["exact"], true);
  EXPECT_EQ(result["maybe"], 1);
  EXPECT_EQ(result["answers"][1],
            nlohmann::json({{"key", false_positive}, {"maybe", false}, {"exact", true}}));
  EXPECT_FALSE(CliJson({"query", "a", key}).contains("exact"));
  EXPECT_EQ(CliJson({"bench", "a", "--exact", "--seconds", "0.01", "--keys", "-"},
                    false_positive)["maybe"],
            0);
}

TEST_F(Exact, QueriesFailWhereThereAreNoRecords) {
  std::istringstream file(Export("a"));
  Must(client().ImportFilter("b", file));
  for (const absl::StatusOr<Answers>& answers :
       {client().Query("b", keys_, {}, {.exact = true}),
        Must(LocalFilter::FromBytes(file.str())).Query(keys_, {}, {.exact = true}),
        Must(client().Watch("b")).Query(keys_, {}, {.exact = true})}) {
    EXPECT_TRUE(FailsWith(answers.status(), Code::kFailedPrecondition, "no records"));
  }
}

TEST_F(Exact, QueriesOfAFileFailIfItIsDamagedOrOverwrittenWhileOpen) {
  const std::string intact = Export("a", {.with_records = true});
  const std::string path = folder().Write("a.plbf", intact);
  const LocalFilter queried = Must(LocalFilter::Open(path));
  const LocalFilter not_yet_queried = Must(LocalFilter::Open(path));
  Must(queried.Query(keys_, {}, {.exact = true}));
  std::fstream(path).seekp(-5000, std::ios::end) << "damage";
  for (const LocalFilter& file : {queried, Must(LocalFilter::Open(path))}) {
    EXPECT_TRUE(absl::IsDataLoss(file.Query(keys_, {}, {.exact = true}).status()));
    Must(file.Query(keys_));
  }

  // Another filter's intact records, in the same place.
  BuildAndWait("a", {RandomKeys(5100, /*seed=*/2)});
  const size_t records = intact.find("PLBR");
  const std::string other = Export("a", {.with_records = true});
  folder().Write(
      "a.plbf", intact.substr(0, records) + other.substr(other.size() - (intact.size() - records)));
  EXPECT_TRUE(FailsWith(not_yet_queried.Query(keys_, {}, {.exact = true}).status(), Code::kDataLoss,
                        "has changed"));
}

TEST_F(Exact, QueriesThatWaitForTheDiskHoldUpOnlyEachOther) {
  Restart(SIGTERM,
          {"--max-calls", "1", "--max-exact-queries", "1", "--compact-after-seconds", "100000"});
  Must(client().Query("a", keys_, {}, {.exact = true}));
  const auto lookups = [&] { return Metric(R"(plbf_exact_lookups_total{filter="a"})"); };
  const std::optional<double> before = lookups();
  // Opening a named pipe blocks until it has a writer.
  const fs::path index = fs::directory_iterator(folder().Path("data/store/index"))->path();
  fs::remove(index);
  ASSERT_EQ(mkfifo(index.c_str(), 0600), 0);
  auto blocked = std::async(std::launch::async,
                            [&] { return client().Query("a", keys_, {}, {.exact = true}); });
  WaitUntil("the query reach the disk", [&] { return lookups() > before; });

  EXPECT_TRUE(client().Query("a", keys_).ok());
  EXPECT_TRUE(FailsWith(client().Query("a", keys_, {}, {.exact = true}).status(),
                        Code::kResourceExhausted, "--max-exact-queries"));
  QueryStream stream = client().StartQueries("a", {.exact = true});
  stream.Send(keys_).IgnoreError();
  EXPECT_TRUE(
      FailsWith(stream.Receive().status(), Code::kResourceExhausted, "--max-exact-queries"));
  const std::ofstream writer(index);
  EXPECT_FALSE(blocked.get().ok());  // A pipe cannot be read at an offset.
}

}  // namespace
}  // namespace plbf
