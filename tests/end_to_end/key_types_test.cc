#include <csignal>
#include <sstream>
#include <string>
#include <thread>
#include <vector>

#include <gtest/gtest.h>
#include <nlohmann/json.hpp>

#include "core/filter/build_control.h"
#include "core/keys/random.h"
#include "plbf/local_filter.h"
#include "plbf/watched_filter.h"
#include "tests/end_to_end/daemon_fixture.h"
#include "tests/support/covering_set.h"
#include "tests/support/expect.h"
#include "tests/support/must.h"
#include "tests/support/typed_samples.h"
#include "tests/support/wait_until.h"

namespace plbf {
namespace {

class KeyTypeOfDaemon : public DaemonTest, public testing::WithParamInterface<KeyType> {};

TEST_P(KeyTypeOfDaemon, AppliesAlikeToQueriesWritesTheAllowlistWatchersAndFiles) {
  const KeyType type = GetParam();
  const KeyList keys = TypedEntries(type, 1000, /*seed=*/1);
  // The queries are entries at levels that the build does not have.
  const KeyList added = TypedQueries(type, 100, /*seed=*/2);
  Random random(1);
  KeyList queries = added;
  for (const std::string& key : keys.keys()) queries.Add(CoveredQuery(type, key, random));
  KeyList allowed = queries.Slice(500, 550);  // Most of these are below a key.
  allowed.Append(keys.Slice(0, 50));

  BuildAndWait("a", {keys}, {.plan = {.fpr = 1e-9}, .key_type = type});
  const WatchedFilter watched = Must(client().Watch("a"));
  Must(client().AddKeys("a", added.batch().keys));
  Must(client().RemoveKeys("a", keys.Slice(100, 200).batch().keys));
  const Position position = Must(client().AddToAllowlist("a", allowed.batch().keys));

  CoveringSet entries(type, keys);
  entries.Add(added);
  entries.Remove(keys.Slice(100, 200));
  const CoveringSet allowlist(type, allowed);
  std::vector<bool> expected;
  std::vector<std::string> matches;
  for (const std::string& query : queries.keys()) {
    matches.push_back(allowlist.Match(query) ? "" : entries.Match(query).value_or(""));
    expected.push_back(!matches.back().empty());
  }
  ASSERT_NEAR(std::ranges::count(expected, false), 200, 5);

  const std::span<const std::string_view> batch = queries.batch().keys;
  const QueryOptions exact = {.exact = true, .with_matches = true};
  const auto expect_everywhere = [&](const std::string& name) {
    EXPECT_TRUE(Must(client().Query(name, batch)).maybe == expected);
    EXPECT_TRUE(Must(client().Query(name, batch, {}, exact)).matches == matches);
    EXPECT_TRUE(Must(Must(LocalFilter::FromBytes(Export(name))).Query(batch)).maybe == expected);
    const LocalFilter file = Must(LocalFilter::FromBytes(Export(name, {.with_records = true})));
    EXPECT_TRUE(Must(file.Query(batch, {}, exact)).matches == matches);
    EXPECT_EQ(file.info().key_type, type);
  };
  expect_everywhere("a");
  Must(watched.WaitFor(position, std::chrono::minutes(2)));
  EXPECT_TRUE(Must(watched.Query(batch)).maybe == expected);

  std::istringstream file(Export("a", {.with_records = true}));
  EXPECT_EQ(Must(client().ImportFilter("copy", file)).key_type, type);
  expect_everywhere("copy");
  EXPECT_EQ(Must(client().ListAllowlist("copy")), Must(client().ListAllowlist("a")));

  Must(client().CompactFilter("a"));
  Restart(SIGKILL);
  expect_everywhere("a");

  Must(client().RemoveFromAllowlist("a", allowed.batch().keys));
  EXPECT_EQ(Must(client().GetFilter("a")).allowlist_size, 0);
}

INSTANTIATE_TEST_SUITE_P(, KeyTypeOfDaemon,
                         testing::Values(KeyType::kDomain, KeyType::kUrl, KeyType::kIp,
                                         KeyType::kHex),
                         testing::PrintToStringParamName());

class KeyTypes : public DaemonTest {
 protected:
  Outcome BuildFrom(const std::string& name, const std::string& list,
                    std::vector<std::string> flags = {}) const {
    flags.insert(flags.begin(), {"build", name, "--keys", "-", "--fpr", "1e-9"});
    return Cli(flags, list);
  }
};

TEST_F(KeyTypes, AreFixedWhenAFilterIsCreated) {
  ASSERT_EQ(BuildFrom("a", "bad.example\n", {"--key-type", "domain"}).status, 0);
  ASSERT_EQ(BuildFrom("a", "Worse.example\n").status, 0);
  EXPECT_EQ(CliJson({"info", "a"})["key_type"], "domain");
  EXPECT_EQ(Cli({"query", "a", "www.worse.example."}).out, "maybe\twww.worse.example.\n");
  EXPECT_TRUE(Mentions(BuildFrom("a", "bad.example\n", {"--key-type", "bytes"}).err,
                       "key_type is bytes, but filter 'a' was created with domain"));

  ASSERT_EQ(BuildFrom("plain", "bad.example\n").status, 0);
  EXPECT_EQ(CliJson({"info", "plain"})["key_type"], "bytes");
  std::istringstream file(Export("a"));
  EXPECT_TRUE(FailsWith(client().ImportFilter("plain", file).status(),
                        absl::StatusCode::kFailedPrecondition, "was created with bytes"));
}

TEST_F(KeyTypes, RefuseAMalformedEntryByItsLineOrPosition) {
  const std::string list = "# networks\n192.0.2.0/24\n192.0.2.0/33\n";
  const std::string complaint = "line 3: '192.0.2.0/33' is not an IP address";
  EXPECT_TRUE(Mentions(BuildFrom("a", list, {"--key-type", "ip"}).err, complaint));
  EXPECT_TRUE(absl::IsNotFound(client().GetFilter("a").status()));

  ASSERT_EQ(BuildFrom("a", "198.51.100.0/24\n", {"--key-type", "ip"}).status, 0);
  EXPECT_TRUE(Mentions(BuildFrom("a", list).err, complaint));
  EXPECT_TRUE(Mentions(Cli({"add", "a", "--keys", "-"}, list).err, complaint));
  EXPECT_TRUE(Mentions(Cli({"allowlist", "add", "a", "--keys", "-"}, list).err, complaint));
  EXPECT_TRUE(Mentions(Cli({"inspect", "-", "--key-type", "ip"}, list).err, complaint));

  const std::vector<std::string_view> keys = {"192.0.2.1", "bad.example"};
  for (const absl::Status& status :
       {client().AddKeys("a", keys).status(), client().RemoveKeys("a", keys).status(),
        client().AddToAllowlist("a", keys).status()}) {
    EXPECT_TRUE(IsInvalid(status, "keys[1] is 'bad.example'"));
  }
  const FilterInfo info = Must(client().GetFilter("a"));
  EXPECT_EQ(info.version + info.pending_changes + info.allowlist_size, 1);
}

TEST_F(KeyTypes, TakeTheHostOrTheAddressOfAQuery) {
  ASSERT_EQ(BuildFrom("a", "bad.example\n", {"--key-type", "domain"}).status, 0);
  ASSERT_EQ(BuildFrom("b", "192.0.2.0/24\n2001:db8::/32\n", {"--key-type", "ip"}).status, 0);
  const std::vector<std::pair<std::string, std::string>> listed = {{"a", "bad.example:443"},
                                                                   {"a", "https://bad.example/x"},
                                                                   {"a", "user@bad.example"},
                                                                   {"b", "192.0.2.9:51234"},
                                                                   {"b", "[2001:db8::1]:443"}};
  for (const auto& [name, key] : listed) {
    const WatchedFilter watched = Must(client().Watch(name));
    const LocalFilter file = Must(LocalFilter::FromBytes(Export(name, {.with_records = true})));
    for (const QueryOptions& options : {QueryOptions(), QueryOptions{.exact = true}}) {
      EXPECT_TRUE(Must(client().Contains(name, key, {}, options))) << key;
      EXPECT_TRUE(Must(watched.Contains(key, {}, options))) << key;
      EXPECT_TRUE(Must(file.Contains(key, {}, options))) << key;
    }
    ExpectFailure(Cli({"add", name, key}), 1, "which is not");
  }
}

TEST_F(KeyTypes, FailAQueryOnlyIfAllOfItsKeysAreMalformed) {
  ASSERT_EQ(BuildFrom("a", "bad.example\n", {"--key-type", "domain"}).status, 0);
  const WatchedFilter watched = Must(client().Watch("a"));
  ExpectFailure(Cli({"query", "a", "a b"}), 1, "the key 'a b' is not a domain name");
  ExpectFailure(Cli({"query", "a", "a b", "c d"}), 1, "none of the keys is a domain name");
  EXPECT_TRUE(IsInvalid(watched.Contains("a b").status(), "is not a domain name"));

  // The list is sent in several parts, and the watcher's only hits are malformed.
  KeyList keys;
  keys.Add("good.example");
  for (int i = 0; i < 150'000; ++i) keys.Add("a b.bad.example");
  const KeyBatch batch = keys.batch();
  QueryStream stream = client().StartQueries("a");
  Must(stream.Send(batch.keys));
  for (const Answers& answers : {Must(client().Query("a", batch.keys)), Must(stream.Receive()),
                                 Must(watched.Query(batch.keys, {}, {.exact = true}))}) {
    ASSERT_EQ(answers.malformed_indexes.size(), 150'000);
    EXPECT_EQ(answers.malformed_indexes.back(), 150'000);
    EXPECT_TRUE(answers.maybe.back());
  }
  const std::vector<std::string> count = {"query",    "a",     "--keys", "-",
                                          "--format", "lines", "--count"};
  EXPECT_EQ(CliJson(count, keys.AsFile())["malformed_keys"], 150'000);
}

TEST_F(KeyTypes, FailOnlyTheCallerWithAMalformedKeyInASharedCall) {
  ASSERT_EQ(BuildFrom("a", "bad.example\n", {"--key-type", "domain"}).status, 0);
  std::vector<std::jthread> callers;
  for (const std::string_view key : {"bad.example", "a b", "www.bad.example", "c d"}) {
    callers.emplace_back([this, key] {
      for (int i = 0; i < 500; ++i) {
        const absl::StatusOr<bool> maybe = client().Contains("a", key);
        ASSERT_TRUE(key.ends_with("example") ? maybe.value_or(false)
                                             : Mentions(maybe.status().ToString(), key));
      }
    });
  }
}

TEST_F(KeyTypes, AnswerAMalformedKeyAmongOthersWithNoAndSaySo) {
  ASSERT_EQ(BuildFrom("a", "192.0.2.0/24\n", {"--key-type", "ip"}).status, 0);
  const Outcome asked = Cli({"query", "a", "--matches", "192.0.2.7", "192.0.2"});
  EXPECT_EQ(asked.out, "yes\t192.0.2.7\t192.0.2.0/24\nno\t192.0.2\n");
  EXPECT_TRUE(Mentions(asked.err, "1 of the 2 keys"));
  EXPECT_EQ(Metric(R"(plbf_query_malformed_keys_total{filter="a"})"), 1);

  const nlohmann::json result = CliJson({"query", "a", "--matches", "::ffff:192.0.2.7", "x"});
  EXPECT_EQ(result["answers"][0]["match"], "192.0.2.0/24");
  EXPECT_EQ(result["malformed_keys"], 1);
  EXPECT_TRUE(IsInvalid(client().Query("a", {}, {}, {.with_matches = true}).status(), "exact"));
}

TEST_F(KeyTypes, AreSuggestedForAPlainFilterUnlessItIsChosen) {
  const std::string warning = "warning: this list blocks subdomains too";
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"||bad.example^\n", warning},
      {"address=/bad.example/#\n", warning},
      {"local-zone: \"bad.example\" always_nxdomain\n", warning},
      {"bad.example CNAME .\n*.bad.example CNAME .\n", warning},
      {"192.0.2.1\n198.51.100.0/24\n", "warning: this list has networks"},
      {"bad.example CNAME .\n", "hint: the keys look like domains; --key-type domain"},
      {"0.0.0.0 bad.example\n", "hint: the keys look like domains; --key-type domain"},
      {"https://bad.example/a\n", "hint: the keys look like URLs; --key-type url"},
      {std::string(64, 'A') + "\n", "hint: the keys look like digests; --key-type hex"}};
  for (const auto& [list, advice] : cases) {
    EXPECT_TRUE(Mentions(BuildFrom("a", list).err, advice)) << list;
    EXPECT_FALSE(Mentions(BuildFrom("a", list, {"--key-type", "bytes"}).err, "--key-type"));
  }
  EXPECT_FALSE(Mentions(BuildFrom("a", "hunter2\nsetup.exe\n").err, "--key-type"));
  BuildFrom("typed", "||bad.example^\n", {"--key-type", "domain"});
  EXPECT_FALSE(Mentions(BuildFrom("typed", "||bad.example^\n").err, "--key-type"));
}

TEST_F(KeyTypes, WarnThatAListsExceptionsNeedTheAllowlist) {
  const std::string list = "||bad.example^\n@@||good.bad.example^\n";
  EXPECT_TRUE(Mentions(BuildFrom("a", list, {"--key-type", "domain"}).err, "plbf allowlist add"));
  CliJson({"allowlist", "add", "a", "--keys", "-", "--entries", "exceptions"}, list);
  EXPECT_EQ(Cli({"query", "a", "x.good.bad.example", "x.bad.example"}).out,
            "no\tx.good.bad.example\nmaybe\tx.bad.example\n");
}

TEST_F(KeyTypes, WarnWhenTheirLevelsOutgrowABudget) {
  const KeyList keys = TypedEntries(KeyType::kIp, 5000, /*seed=*/1);
  BuildAndWait("a", {keys.Slice(0, 100)}, {.plan = {.bytes = 1000}, .key_type = KeyType::kIp});
  Must(client().AddKeys("a", keys.batch().keys));
  EXPECT_TRUE(Mentions(Must(client().CompactFilter("a")).rate_warning, "outgrown the budget"));
}

TEST_F(KeyTypes, DoNotImportAnAllowlistAsRemovalsThatWouldCoverNothing) {
  ASSERT_EQ(BuildFrom("a", "bad.example\n", {"--key-type", "domain"}).status, 0);
  CliJson({"allowlist", "add", "a", "Good.bad.example."});
  EXPECT_EQ(Cli({"allowlist", "show", "a"}).out, "good.bad.example\n");
  const std::string bytes = Export("a");
  std::istringstream file(bytes);
  EXPECT_TRUE(FailsWith(client().ImportFilter("copy", file).status(),
                        absl::StatusCode::kFailedPrecondition, "export it with records"));
  file = std::istringstream(bytes);
  EXPECT_EQ(Must(client().ImportFilter("a", file)).version, 2);
}

double ShareOfPassing(const std::vector<bool>& answers) {
  return Fraction(std::ranges::count(answers, true), answers.size());
}

TEST_F(KeyTypes, GetTheirRateBackWhenAParentOfMuchTrafficIsAFalsePositive) {
  BuildAndWait("a", {TypedEntries(KeyType::kDomain, 5000, /*seed=*/1)},
               {.key_type = KeyType::kDomain});
  KeyList candidates;
  for (int i = 0; i < 5000; ++i) candidates.Add("parent" + std::to_string(i) + ".test");
  const std::vector<bool> passes =
      Must(Must(LocalFilter::FromBytes(Export("a"))).Query(candidates.batch().keys)).maybe;
  const std::string parent = candidates.keys().at(std::ranges::find(passes, true) - passes.begin());

  KeyList traffic = TypedQueries(KeyType::kDomain, 4000, /*seed=*/2);
  for (int i = 0; i < 1000; ++i) traffic.Add(std::to_string(i) + "." + parent);
  EXPECT_GT(ShareOfPassing(Ask("a", traffic)), 0.2);
  FilterInfo info;
  WaitUntil("a measured re-plan", [&] {
    info = Must(client().GetFilter("a"));
    return info.replan_count == 1 && info.measured_fpr;
  });
  EXPECT_LT(info.measured_fpr.value(), 0.015);
  Restart(SIGKILL);
  EXPECT_LT(ShareOfPassing(Ask("a", traffic)), 0.015);
}

TEST_F(KeyTypes, GetTheirRateBackWhenTrafficDrifts) {
  BuildAndWait("a",
               {TypedEntries(KeyType::kDomain, 30'000, /*seed=*/1),
                TypedQueries(KeyType::kDomain, 30'000, /*seed=*/2)},
               {.key_type = KeyType::kDomain});
  const auto like_keys = [](uint64_t seed) { return TypedEntries(KeyType::kDomain, 20'000, seed); };
  EXPECT_GT(ShareOfPassing(Ask("a", like_keys(3))), 0.05);
  WaitUntil("a re-plan", [&] { return Must(client().GetFilter("a")).replan_count > 0; });
  EXPECT_LT(ShareOfPassing(Ask("a", like_keys(4))), 0.0135);
}

}  // namespace
}  // namespace plbf
