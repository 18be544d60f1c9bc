// Filters with a key type: what they match, and their rate per query.

#include <algorithm>
#include <functional>
#include <string>
#include <thread>
#include <vector>

#include <fmt/format.h>
#include <gtest/gtest.h>

#include "core/filter/exact_answers.h"
#include "core/filter/snapshot.h"
#include "core/plan/shares.h"
#include "tests/support/changed_filter.h"
#include "tests/support/covering_set.h"
#include "tests/support/expect.h"
#include "tests/support/live_traffic.h"
#include "tests/support/typed_samples.h"

namespace plbf {
namespace {

KeyList ListOf(const std::vector<std::string>& keys) {
  KeyList list;
  for (const std::string& key : keys) list.Add(key);
  return list;
}

KeyList CoveredQueries(KeyType type, const KeyList& entries) {
  Random random(1);
  KeyList queries;
  for (const std::string& entry : entries.keys()) queries.Add(CoveredQuery(type, entry, random));
  return queries;
}

std::vector<std::string> ExactMatches(ChangedFilter& filter, const KeyList& queries,
                                      const Allowlist& allowlist = {}) {
  Reasons reasons = {.with_matches = true};
  const std::vector<uint8_t> answers = filter.Confirm(queries, reasons, allowlist);
  for (size_t i = 0; i < answers.size(); ++i)
    EXPECT_EQ(answers[i] == 0, reasons.matches[i].empty());
  return reasons.matches;
}

class TypedFilter : public testing::TestWithParam<KeyType> {
 protected:
  KeyList NonKeys(size_t count, uint64_t seed) const {
    return oracle_.Uncovered(TypedQueries(GetParam(), count, seed));
  }

  const KeyList keys_ = TypedEntries(GetParam(), 10'000, /*seed=*/1);
  CoveringSet oracle_{GetParam(), keys_};
  const BuildOptions options_ = {.key_type = GetParam()};
};

TEST_P(TypedFilter, MeetsItsTargetPerQueryWithoutASample) {
  const Filter filter = Build({keys_}, options_);
  EXPECT_EQ(CountMaybe(filter, CoveredQueries(GetParam(), keys_)), keys_.size());

  const KeyList queries = NonKeys(50'000, /*seed=*/2);
  std::vector<uint8_t> answers(queries.size());
  const QueryStats stats = Must(QueryFilter(filter, {}, queries.batch(), answers));
  const uint64_t maybe = std::ranges::count(answers, 1);
  // These queries use every level, so the rate is not far below the target either.
  EXPECT_TRUE(MatchesRate(maybe, queries.size(), filter.expected_fpr));
  EXPECT_LE(filter.expected_fpr, 0.01);
  EXPECT_TRUE(MatchesRate(maybe, queries.size(), stats.false_positives / queries.size()));
}

TEST_P(TypedFilter, MeetsItsTargetPerQueryWithASampleThatHasCoveredQueries) {
  KeyList sample = NonKeys(20'000, /*seed=*/2);
  const Filter clean = Build({keys_, sample}, options_);
  EXPECT_EQ(CountMaybe(clean, CoveredQueries(GetParam(), keys_)), keys_.size());
  EXPECT_LT(CountMaybe(clean, NonKeys(50'000, /*seed=*/3)), 650);

  sample.Append(CoveredQueries(GetParam(), keys_));
  const Filter mixed = Build({keys_, sample}, options_);
  EXPECT_NEAR(BitsPerKeyOf(mixed), BitsPerKeyOf(clean), 0.1);
}

TEST_P(TypedFilter, AgreesWithAnExactSetThroughChangesAndCompactions) {
  ChangedFilter filter({keys_, NonKeys(5000, /*seed=*/2)},
                       {.plan = {.fpr = 0.3}, .key_type = GetParam()});
  // The queries' own levels are not among the keys' levels.
  const KeyList others = TypedQueries(GetParam(), 2000, /*seed=*/3);
  KeyList queries = CoveredQueries(GetParam(), keys_.Slice(0, 2000));
  queries.Append(others);
  const auto expect_agreement = [&] {
    const std::vector<std::string> matches = ExactMatches(filter, queries);
    for (size_t i = 0; i < queries.size(); ++i)
      ASSERT_EQ(matches[i], oracle_.Match(queries.keys()[i]).value_or("")) << queries.keys()[i];
  };

  for (size_t first = 0; first < 1500; first += 500) {
    filter.Add(others.Slice(first, first + 500));
    oracle_.Add(others.Slice(first, first + 500));
    for (const KeyList& removed : {keys_.Slice(first, first + 500), others.Slice(0, first / 2)}) {
      if (removed.size() > 0) filter.Remove(removed);
      oracle_.Remove(removed);
    }
    expect_agreement();
    filter.Compact();
    expect_agreement();
  }
}

TEST_P(TypedFilter, StaysWithinABudget) {
  const Filter filter = Build({keys_, NonKeys(5000, /*seed=*/2)},
                              {.plan = {.bytes = 12'000}, .key_type = GetParam()});
  EXPECT_LE(SnapshotBytes(filter), 12'000);
  EXPECT_GT(SnapshotBytes(filter), 11'500);
}

INSTANTIATE_TEST_SUITE_P(, TypedFilter,
                         testing::Values(KeyType::kDomain, KeyType::kUrl, KeyType::kIp,
                                         KeyType::kHex),
                         testing::PrintToStringParamName());

BuildOptions OfDomains() { return {.key_type = KeyType::kDomain}; }

TEST(DomainFilter, RemovesOnlyTheEntryThatIsNamedAndLetsTheAllowlistCoverSubdomains) {
  ChangedFilter filter({ListOf({"bad.example", "www.bad.example", "x.good.bad.example"})},
                       OfDomains());
  const KeyList queries =
      ListOf({"a.www.bad.example", "bad.example", "a.good.bad.example", "x.good.bad.example"});
  const Allowlist allowlist = Allowlist::OfKeys({{"GOOD.bad.example"}}, KeyType::kDomain);
  using Matches = std::vector<std::string>;
  EXPECT_EQ(ExactMatches(filter, queries, allowlist),
            (Matches{"www.bad.example", "bad.example", "", ""}));

  filter.Remove(ListOf({"www.bad.example"}));
  EXPECT_EQ(ExactMatches(filter, queries),
            (Matches{"bad.example", "bad.example", "bad.example", "x.good.bad.example"}));
  filter.Remove(ListOf({"bad.example"}));
  EXPECT_EQ(ExactMatches(filter, queries), (Matches{"", "", "", "x.good.bad.example"}));
}

TEST(DomainFilter, NeverSaysNoWhileAWriterReplacesOneCoveringEntryWithAnother) {
  ChangedFilter source({ListOf({"bad.example"})}, OfDomains());
  const std::string snapshot = SnapshotOf(source.snapshot());
  const auto live = Must(LiveFilter::Read(BlobOf(snapshot), {}));
  std::vector<Change> changes;
  for (const auto& [added, removed] :
       {std::pair("www.bad.example", "bad.example"), std::pair("bad.example", "www.bad.example")}) {
    changes.push_back(source.Make(ChangeKind::kAdd, ListOf({added})));
    changes.push_back(source.Make(ChangeKind::kRemove, ListOf({removed})));
  }
  live->Apply(changes.front());
  const std::jthread writer([&](const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      for (const Change& change : changes) live->Apply(change);
    }
  });

  const KeyList queries = ListOf(std::vector<std::string>(1000, "www.bad.example"));
  std::vector<uint8_t> answers(queries.size());
  for (int round = 0; round < 1000; ++round) {
    Must(live->Query({}, queries.batch(), answers));
    ASSERT_EQ(std::ranges::count(answers, 0), 0);
  }
}

TEST(DomainFilter, AnswersMalformedQueriesAndCountsThem) {
  const Filter filter =
      Build({ListOf({"bad.example"})}, {.plan = {.fpr = 1e-9}, .key_type = KeyType::kDomain});
  const KeyList queries = ListOf({"", "a b\xff.bad.example", "http://bad.example/", "bad.example"});
  std::vector<uint8_t> answers(queries.size());
  EXPECT_EQ(Must(QueryFilter(filter, {}, queries.batch(), answers)).malformed,
            (std::vector<size_t>{0, 1}));
  EXPECT_EQ(answers, (std::vector<uint8_t>{0, 1, 1, 1}));
}

// Each parent has 5% of the traffic, so one false positive would be five times the target.
TEST(SharedParents, PutNoneOfAHundredKeySetsFarOverTheTarget) {
  const KeyList sample = DomainsWithSharedParents(2000, /*seed=*/1);
  const KeyList later = DomainsWithSharedParents(10'000, /*seed=*/2);
  size_t over_without_sample = 0;
  for (uint64_t seed = 1; seed <= 100; ++seed) {
    KeyList keys = TypedEntries(KeyType::kDomain, 300, seed);
    keys.Add("tld" + std::to_string(seed));
    // With one segment there is no model, which could otherwise learn to reject the parents.
    EXPECT_LT(
        CountMaybe(Build({keys, sample}, {.plan = {.segments = 1}, .key_type = KeyType::kDomain}),
                   later),
        150)
        << seed;

    ChangedFilter unprepared({keys}, OfDomains());
    const bool over = unprepared.CountMaybe(later) > 300;
    over_without_sample += over ? 1 : 0;
    EXPECT_EQ(ReplanForParents(sample, unprepared), over) << seed;
    EXPECT_LT(unprepared.CountMaybe(later), 150) << seed;
  }
  EXPECT_GT(over_without_sample, 0);
}

TEST(SharedParents, CanBecomeKeysAndThenNonKeysAgain) {
  const KeyList traffic = DomainsWithSharedParents(2000, /*seed=*/1);
  KeyList parents;
  for (int i = 0; i < 10; ++i) parents.Add(fmt::format("shared{}.test", i));
  ChangedFilter filter({TypedEntries(KeyType::kDomain, 1000, /*seed=*/1), traffic},
                       {.plan = {.fpr = 0.99, .segments = 1}, .key_type = KeyType::kDomain});
  ASSERT_FALSE(filter.snapshot().known_non_keys.empty());
  EXPECT_EQ(filter.CountMaybe(parents), 0);

  filter.Add(parents);
  EXPECT_EQ(filter.CountMaybe(parents), 10);
  filter.Compact();
  EXPECT_EQ(filter.CountMaybe(parents), 10);
  filter.Remove(parents);
  filter.Compact();
  EXPECT_EQ(filter.CountMaybe(parents), 0);
}

TEST(SharedParents, AtTheTopAreNeverFalsePositivesEvenAtALooseTarget) {
  KeyList keys;
  KeyList others;
  for (int i = 0; i < 256; ++i) (i % 2 == 0 ? keys : others).Add(fmt::format("{}.0.0.0/8", i));
  const Filter filter = Build({keys}, {.plan = {.fpr = 0.9}, .key_type = KeyType::kIp});
  EXPECT_EQ(CountMaybe(filter, keys), keys.size());
  EXPECT_EQ(CountMaybe(filter, others), 0);
}

TEST(MeasuredRate, CountsQueriesAndLeavesOutTheCoveredOnes) {
  const KeyList keys = TypedEntries(KeyType::kDomain, 5000, /*seed=*/1);
  const ChangedFilter filter({keys}, {.plan = {.fpr = 0.1}, .key_type = KeyType::kDomain});
  const KeyList non_keys = TypedQueries(KeyType::kDomain, 3000, /*seed=*/2);
  KeyList traffic = CoveredQueries(KeyType::kDomain, keys.Slice(0, 3000));
  traffic.Append(non_keys);

  const MeasuredRate rate = SampleTraffic(traffic, filter).Measure(filter.snapshot(), 0.1);
  EXPECT_NEAR(rate.non_keys, non_keys.size(), 30);
  EXPECT_NEAR(rate.false_positives, filter.CountMaybe(non_keys), 10);
  EXPECT_EQ(Total(rate.over_target), 0);
}

TEST(MeasuredRate, IncludesALevelThatComesIntoUseUnderRepeatedTraffic) {
  ChangedFilter filter({ListOf({"bad.example"})},
                       {.plan = {.fpr = 0.5}, .key_type = KeyType::kDomain});
  const KeyList traffic = TypedQueries(KeyType::kDomain, 2000, /*seed=*/1);
  RecentNonKeys recent = SampleTraffic(traffic, filter);
  filter.Add(TypedEntries(KeyType::kDomain, 1000, /*seed=*/1));
  filter.Compact();
  recent = SampleTraffic(traffic, filter, std::move(recent), /*snapshot_id=*/2);
  EXPECT_NEAR(recent.Measure(filter.snapshot(), 0.5).false_positives, filter.CountMaybe(traffic),
              15);
}

TEST(SharedParents, ThatAreFalsePositivesAreNotCrowdedOutByMoreCommonOnes) {
  KeyList keys;
  for (int i = 0; i < 5000; ++i) keys.Add(fmt::format("10.{}.{}.0/24", i / 250, i % 250));
  for (int bits = 12; bits < 24; ++bits)
    keys.Add(fmt::format("11.{}.0.0/{}", 16 * (bits - 12), bits));
  ChangedFilter filter({keys}, {.key_type = KeyType::kIp});

  KeyList traffic;
  Random random(1);
  for (int ordinary = 0, passing = 0; ordinary < 500 || passing < 50;) {
    const std::string network =
        fmt::format("{}.{}.{}.", 20 + random.Below(200), random.Below(256), random.Below(256));
    const bool passes = filter.CountMaybe(ListOf({network + "1"})) > 0;
    if (passes ? ++passing > 50 : ++ordinary > 500) continue;
    for (int host = 0; host < (passes ? 6 : 10); ++host)
      traffic.Add(network + std::to_string(host));
  }
  EXPECT_TRUE(ReplanForParents(traffic, filter));
  EXPECT_LT(filter.CountMaybe(traffic), 0.01 * traffic.size());
}

TEST(TypedCompaction, KeepsTheTargetOnTheSampleWhenAddsBringANewLevel) {
  KeyList deep;
  KeyList shallow;
  const KeyList entries = TypedEntries(KeyType::kDomain, 30'000, /*seed=*/1);
  for (const std::string& entry : entries.keys())
    (std::ranges::count(entry, '.') > 1 ? deep : shallow).Add(entry);
  // The traffic looks like the added keys, and makes no lookup at the levels of the build.
  KeyList traffic;
  const KeyList others = TypedEntries(KeyType::kDomain, 90'000, /*seed=*/2);
  for (const std::string& other : others.keys()) {
    if (std::ranges::count(other, '.') == 1) traffic.Add(other);
  }
  KeyList sample = traffic.Slice(0, 10'000);
  sample.Append(TypedQueries(KeyType::kDomain, 2000, /*seed=*/3));
  const KeyList unseen = traffic.Slice(10'000, 29'000);

  ChangedFilter filter({deep, sample}, OfDomains());
  for (const size_t added : {size_t{100}, shallow.size()}) {
    filter.Add(shallow.Slice(0, added));
    filter.Compact();
    EXPECT_LT(filter.CountMaybe(unseen), 0.012 * unseen.size());
    if (added == 100) {
      EXPECT_EQ(filter.snapshot().scoring, Scoring::kBuiltIn);
    }
  }
  EXPECT_EQ(filter.CountMaybe(entries), entries.size());
  EXPECT_LE(BitsPerKeyOf(filter.snapshot()), 1.01 * BitsPerKeyOf(Build({entries}, OfDomains())));
}

TEST(TypedCompaction, ExceedsABudgetThatTheLevelFiltersHaveOutgrown) {
  const KeyList keys = TypedEntries(KeyType::kIp, 5000, /*seed=*/1);
  const BuildOptions options = {.plan = {.bytes = 1000}, .key_type = KeyType::kIp};
  EXPECT_TRUE(IsInvalid(TryBuild(keys, {}, options).status(), "the minimum size"));

  ChangedFilter filter({keys.Slice(0, 100)}, options);
  filter.Add(keys);
  filter.Compact();
  EXPECT_EQ(filter.CountMaybe(keys), keys.size());
}

TEST(TypedBuild, RefusesWhatItsTypeCannotMean) {
  KeyList scored;
  scored.Add("00ff", 0.5);
  EXPECT_TRUE(IsInvalid(TryBuild(scored, {}, OfDomains()).status(), "also looks up its parents"));
  EXPECT_TRUE(
      IsInvalid(TryBuild({}, {}, {.non_key_histogram = {1, 1}, .key_type = KeyType::kIp}).status(),
                "scores cannot be used with key_type ip"));
  EXPECT_EQ(Build({scored, scored}, {.key_type = KeyType::kHex}).scoring, Scoring::kCaller);
  EXPECT_TRUE(IsInvalid(TryBuild({}, {}, {.ignore_case = true, .key_type = KeyType::kUrl}).status(),
                        "ignore_case cannot be used"));
  EXPECT_TRUE(IsInvalid(TryBuild(ListOf({"a.example", "a/b"}), {}, OfDomains()).status(),
                        "keys[1] is 'a/b', which is not a domain name"));
  EXPECT_TRUE(
      Mentions(Must(TryBuild(ListOf({"a.example"}), ListOf({"a/b"}), OfDomains())).warnings.back(),
               "1 of the 1 non-keys are not a domain name"));
}

TEST(TypedBuild, OfBytesIsTheSameAsOneWithoutAType) {
  const DataSet set = TextSet(2000, 4000, 0);
  const BuiltFilter built = Must(TryBuild(set.keys, set.non_keys, {.key_type = KeyType::kBytes}));
  EXPECT_TRUE(SnapshotOf(built.filter) == SnapshotOf(Build(set)));
}

TEST(TypedSnapshot, OfAnotherUnicodeVersionOrTypeIsRefused) {
  const std::string snapshot = SnapshotOf(Build({ListOf({"bad.example"})}, OfDomains()));
  for (const std::string_view name : {"17.0.0", "domain"}) {
    std::string body = snapshot.substr(kFrameHeadBytes, snapshot.size() - kFrameBytes);
    ++body.at(body.find(name));
    std::string changed;
    Must(WriteFrame(kSnapshotFrame, body.size(), AppendTo(changed), [&](ByteWriter& writer) {
      writer.Bytes(body);
      return absl::OkStatus();
    }));
    EXPECT_TRUE(FailsWith(ReadSnapshot(SourceOf(changed), changed.size()).status(),
                          absl::StatusCode::kUnimplemented, "unknown key type or Unicode version"));
  }
}

}  // namespace
}  // namespace plbf
