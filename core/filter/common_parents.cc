#include "core/filter/common_parents.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <string_view>
#include <utility>

#include "core/filter/key_spool.h"
#include "core/model/key_sample.h"
#include "core/plan/options.h"
#include "core/status/status.h"

namespace plbf {
namespace {

// Holds up to 87,000 keys.
constexpr size_t kParentSampleBytes = size_t{1} << 20;
// The keys are only a hint of what the traffic is like, so just their most common parents count.
constexpr double kTargetForParentsOfKeys = 0.05;

absl::StatusOr<std::vector<Record>> CommonParentsOf(const KeySpool& spool, double target_fpr,
                                                    const Upload& upload,
                                                    const NonKeyExamples& examples,
                                                    const Scorer& scorer,
                                                    const BuildControl& control) {
  KeySample sample(kParentSampleBytes);
  PLBF_RETURN_IF_ERROR(spool.ForEachBatch([&](KeyBatch batch) {
    for (const std::string_view key : batch.keys) sample.Offer(HashKey(key), key);
    return CheckNotStopped(control.stop);
  }));
  sample.Close();

  const std::vector<std::string_view> queries = sample.keys();
  std::vector<Record> records;
  const auto add = [&](std::string_view /*query*/, std::span<const Lookup> lookups) {
    AppendScoredLookups(lookups, scorer, records);
  };
  upload.rules().traits().hierarchy->ForEachQuery(queries, examples.levels(), add);
  return FrequentRecords(std::move(records), LeastQueriesOfCommonParent(queries.size(), target_fpr),
                         examples.level_rates());
}

}  // namespace

void AppendScoredLookups(std::span<const Lookup> lookups, const Scorer& scorer,
                         std::vector<Record>& records) {
  for (const Lookup& lookup : lookups)
    records.push_back({lookup.hash(), scorer.ScoreOf({{&lookup.bytes, 1}}, 0)});
}

// A parent with a share s of the traffic and a chance p to pass adds s^2 p to the variance of the
// rate. The sum of s p is the target F. So if no s is above F / 50, the variance is at most
// F^2 / 50.
uint64_t LeastQueriesOfCommonParent(uint64_t queries, double target_fpr) {
  const double count = std::ceil(static_cast<double>(queries) * target_fpr / 50);
  return std::max<uint64_t>(static_cast<uint64_t>(count), 2);
}

std::vector<Record> FrequentRecords(std::vector<Record> records, uint64_t least_count,
                                    const LevelRates& rates) {
  std::sort(records.begin(), records.end());
  std::vector<std::span<const Record>> runs;
  for (auto first = records.begin(); first != records.end();) {
    const auto end =
        std::find_if(first, records.end(), [&](const Record& other) { return other != *first; });
    if (static_cast<uint64_t>(end - first) >= least_count) runs.emplace_back(first, end);
    first = end;
  }
  std::ranges::stable_sort(runs, std::ranges::greater(), [&](auto run) {
    return std::pair(rates[LevelOf(run.front().hash)] * static_cast<double>(run.size()),
                     run.size());
  });

  std::vector<Record> frequent(std::min(runs.size(), kMaxCommonParents / 2));
  for (size_t i = 0; i < frequent.size(); ++i) frequent[i] = runs[i].front();
  return frequent;
}

void AddParents(std::span<const Record> more, std::vector<Record>& parents) {
  std::set<Record> known(parents.begin(), parents.end());
  for (const Record& parent : more) {
    if (parents.size() < kMaxCommonParents && known.insert(parent).second)
      parents.push_back(parent);
  }
}

absl::StatusOr<std::vector<Record>> FindCommonParents(const Upload& upload,
                                                      const NonKeyExamples& examples,
                                                      const Scorer& scorer,
                                                      const BuildControl& control) {
  const double target = SufficientFpr(upload.options().plan);
  std::vector<Record> parents;
  for (const auto& [spool, spool_target] :
       {std::pair(&upload.live_non_keys(), target), std::pair(&upload.non_keys(), target),
        std::pair(&upload.keys(), kTargetForParentsOfKeys)}) {
    PLBF_ASSIGN_OR_RETURN(const std::vector<Record> found,
                          CommonParentsOf(*spool, spool_target, upload, examples, scorer, control));
    AddParents(found, parents);
  }
  return parents;
}

}  // namespace plbf
