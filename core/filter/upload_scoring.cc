#include "core/filter/upload_scoring.h"

#include <cmath>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include "core/filter/key_spool.h"
#include "core/filter/non_key_role.h"
#include "core/filter/record_set.h"
#include "core/filter/scorer.h"
#include "core/filter/scratch.h"
#include "core/keys/key_batch.h"
#include "core/keys/key_hash.h"
#include "core/plan/non_key_sample.h"
#include "core/plan/segments.h"
#include "core/plan/shares.h"
#include "core/status/status.h"
#include "plbf/build.h"
#include "plbf/plan.h"

namespace plbf {
namespace {

// The plan phase's progress after scoring and after sorting. The planner takes the rest.
constexpr double kScoredAt = 0.4;
constexpr double kSortedAt = 0.9;

using Records = std::vector<Record>;

struct Bucket {
  Records keys;
  Records non_keys;
  Records live_non_keys;
};

// Appends the records of one batch of a spool.
using BatchScorer = std::function<void(KeyBatch, Records&)>;

absl::StatusOr<Records> ScoreRun(const KeySpool& spool, size_t run, const BatchScorer& score) {
  Records records;
  PLBF_RETURN_IF_ERROR(spool.ForEachBatchOfRun(run, [&](KeyBatch batch) {
    score(batch, records);
    return absl::OkStatus();
  }));
  return records;
}

BatchScorer KeyScorer(const KeyTypeTraits& traits, const Scorer& scorer) {
  return [&](KeyBatch batch, Records& records) {
    const size_t first = records.size();
    records.resize(first + batch.keys.size());
    for (size_t i = 0; i < batch.keys.size(); ++i) {
      records[first + i] = {traits.HashOf(batch.keys[i]), scorer.ScoreOf(batch, i)};
    }
  };
}

BatchScorer NonKeyScorer(const NonKeyExamples& examples, const Scorer& scorer) {
  return [&](KeyBatch batch, Records& records) {
    examples.ForEach(batch, [&](KeyHash hash, KeyBatch example) {
      records.push_back(
          {hash, example.keys.empty() ? kScoreOfNoLookup : scorer.ScoreOf(example, 0)});
    });
  };
}

// A non-key with several scores is counted at the highest, where a false positive is most likely.
void CountNonKeys(const std::vector<Record>& non_keys, const std::vector<Record>& keys,
                  bool by_role, NonKeySample& sample) {
  auto key = keys.begin();
  for (size_t i = 0; i < non_keys.size(); ++i) {
    const KeyHash hash = non_keys[i].hash;
    if (i + 1 < non_keys.size() && non_keys[i + 1].hash == hash) continue;
    while (key != keys.end() && key->hash < hash) ++key;
    if (key != keys.end() && key->hash == hash) continue;

    const NonKeyRole role = by_role ? RoleOf(hash) : NonKeyRole::kRateEstimation;
    if (role == NonKeyRole::kTraining) continue;
    std::vector<uint64_t>& counts =
        role == NonKeyRole::kRateEstimation ? sample.for_rates : sample.for_regions;
    ++counts[SegmentOf(non_keys[i].score, counts.size())];
  }
}

}  // namespace

absl::StatusOr<CountedRecords> ScoreUpload(Upload& upload, const NonKeyExamples& examples,
                                           Recipe& recipe, const BuildControl& control) {
  const Scorer& scorer = recipe.scorer;
  const uint64_t total = upload.keys().key_count() + upload.non_keys().key_count() +
                         upload.live_non_keys().key_count();
  const size_t buckets = RecordSorter::BucketsFor(total);
  Cores cores(control.cores);
  uint64_t scored = 0;
  const auto score_and_partition = [&](const KeySpool& spool,
                                       const BatchScorer& score) -> absl::StatusOr<RecordSorter> {
    PLBF_ASSIGN_OR_RETURN(std::unique_ptr<Scratch> scratch, control.new_scratch());
    RecordSorter sorter(buckets, std::move(scratch));
    Pipeline<Records> scoring(cores, [&](const Records& records) {
      for (const Record& record : records) PLBF_RETURN_IF_ERROR(sorter.Add(record));
      scored += records.size();
      return control.ReportProgress(BuildPhase::kPlan, kScoredAt * Fraction(scored, total));
    });
    for (size_t run = 0; run < spool.runs(); ++run) {
      PLBF_RETURN_IF_ERROR(scoring.Submit([&, run] { return ScoreRun(spool, run, score); }));
    }
    PLBF_RETURN_IF_ERROR(scoring.Drain());
    return sorter;
  };
  const BatchScorer score_keys = KeyScorer(upload.rules().traits(), scorer);
  const BatchScorer score_non_keys = NonKeyScorer(examples, scorer);
  PLBF_ASSIGN_OR_RETURN(RecordSorter key_sorter, score_and_partition(upload.keys(), score_keys));
  PLBF_ASSIGN_OR_RETURN(RecordSorter non_key_sorter,
                        score_and_partition(upload.non_keys(), score_non_keys));
  PLBF_ASSIGN_OR_RETURN(RecordSorter live_sorter,
                        score_and_partition(upload.live_non_keys(), score_non_keys));
  upload.DiscardKeys();

  NonKeySample& sample = recipe.non_keys;
  sample.for_rates.resize(scorer.model ? scorer.model->segments() : 1);
  if (scorer.by_caller) sample.for_rates = upload.score_only_non_keys();
  sample.for_regions.resize(recipe.segments());
  NonKeySample live = {sample.for_regions, sample.for_regions};

  PLBF_ASSIGN_OR_RETURN(std::unique_ptr<Scratch> scratch, control.new_scratch());
  CountedRecords counted(recipe.segments(), std::move(scratch));
  Pipeline<Bucket> sorting(cores, [&](const Bucket& bucket) {
    CountNonKeys(bucket.non_keys, bucket.keys, /*by_role=*/scorer.model.has_value(), sample);
    CountNonKeys(bucket.live_non_keys, bucket.keys, /*by_role=*/true, live);
    PLBF_RETURN_IF_ERROR(counted.Append(bucket.keys));
    return control.ReportProgress(
        BuildPhase::kPlan,
        std::lerp(kScoredAt, kSortedAt, Fraction(counted.records().buckets(), buckets)));
  });
  for (size_t index = 0; index < buckets; ++index) {
    PLBF_RETURN_IF_ERROR(sorting.Submit([&, index]() -> absl::StatusOr<Bucket> {
      Bucket bucket;
      PLBF_ASSIGN_OR_RETURN(bucket.keys, key_sorter.TakeBucket(index));
      PLBF_ASSIGN_OR_RETURN(bucket.non_keys, non_key_sorter.TakeBucket(index));
      PLBF_ASSIGN_OR_RETURN(bucket.live_non_keys, live_sorter.TakeBucket(index));
      return bucket;
    }));
  }
  PLBF_RETURN_IF_ERROR(sorting.Drain());

  // With a built-in model and the guarded estimate, the roles have already split the non-keys.
  if (!scorer.model || recipe.options.plan.estimate == Estimate::kPlain) {
    sample = SplitSample(CombinedSample(sample), recipe.options.plan.estimate);
  }
  if (scorer.model && Total(live.for_rates) > 0) recipe.replanning.samples = {std::move(live)};
  return counted;
}

}  // namespace plbf
