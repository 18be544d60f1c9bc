#include "core/filter/upload_scoring.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/filter/key_spool.h"
#include "core/filter/non_key_role.h"
#include "core/filter/record_set.h"
#include "core/filter/scorer.h"
#include "core/filter/scratch.h"
#include "core/keys/hash_sort.h"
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
  std::vector<SourcedRecord> keys;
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
void CountNonKeys(const std::vector<Record>& non_keys, std::span<const KeyHash> keys, bool by_role,
                  NonKeySample& sample) {
  auto key = keys.begin();
  for (size_t i = 0; i < non_keys.size(); ++i) {
    const KeyHash hash = non_keys[i].hash;
    if (i + 1 < non_keys.size() && non_keys[i + 1].hash == hash) continue;
    while (key != keys.end() && *key < hash) ++key;
    if (key != keys.end() && *key == hash) continue;

    const NonKeyRole role = by_role ? RoleOf(hash) : NonKeyRole::kRateEstimation;
    if (role == NonKeyRole::kTraining) continue;
    std::vector<uint64_t>& counts =
        role == NonKeyRole::kRateEstimation ? sample.for_rates : sample.for_regions;
    ++counts[SegmentOf(non_keys[i].score, counts.size())];
  }
}

uint64_t EntriesOf(const Upload& upload) {
  return upload.keys().key_count() + upload.non_keys().key_count() +
         upload.live_non_keys().key_count();
}

// Sorts an upload's records into buckets, each spool and each source by itself.
class UploadSorter {
 public:
  UploadSorter(const Upload& upload, size_t buckets, const BuildControl& control)
      : upload_(upload), buckets_(buckets), control_(control) {}

  absl::Status ScoreAll(const SourcePlan& plan, const NonKeyExamples& examples,
                        const Scorer& scorer) {
    const BatchScorer score_keys = KeyScorer(upload_.rules().traits(), scorer);
    for (size_t source = 0; source < plan.of_upload.size(); ++source) {
      // Otherwise each source would keep its buffers.
      if (source > 0) PLBF_RETURN_IF_ERROR(sources_.back().first.Flush());
      const auto is_of_source = [&](size_t run) { return upload_.SourceOfRun(run) == source; };
      PLBF_ASSIGN_OR_RETURN(RecordSorter sorter, Score(upload_.keys(), score_keys, is_of_source));
      sources_.emplace_back(std::move(sorter), plan.of_upload[source]);
    }
    const BatchScorer score_non_keys = NonKeyScorer(examples, scorer);
    const auto any_run = [](size_t /*run*/) { return true; };
    PLBF_ASSIGN_OR_RETURN(non_keys_, Score(upload_.non_keys(), score_non_keys, any_run));
    PLBF_ASSIGN_OR_RETURN(live_non_keys_, Score(upload_.live_non_keys(), score_non_keys, any_run));
    return absl::OkStatus();
  }

  // Threads may take different buckets in parallel.
  absl::StatusOr<Bucket> TakeBucket(size_t index) {
    Bucket bucket;
    for (auto& [sorter, source] : sources_) {
      PLBF_ASSIGN_OR_RETURN(const Records records, sorter.TakeBucket(index));
      if (bucket.keys.empty()) bucket.keys.reserve(records.size());
      for (const Record& record : records) bucket.keys.push_back({record, source});
    }
    if (sources_.size() > 1) {
      SortByHash(
          bucket.keys, [](const SourcedRecord& key) { return key.record.hash.high; },
          [](const SourcedRecord& a, const SourcedRecord& b) { return a.record < b.record; });
    }
    PLBF_ASSIGN_OR_RETURN(bucket.non_keys, non_keys_->TakeBucket(index));
    PLBF_ASSIGN_OR_RETURN(bucket.live_non_keys, live_non_keys_->TakeBucket(index));
    return bucket;
  }

 private:
  absl::StatusOr<RecordSorter> Score(const KeySpool& spool, const BatchScorer& score,
                                     const std::function<bool(size_t)>& takes_run) {
    PLBF_ASSIGN_OR_RETURN(std::unique_ptr<Scratch> scratch, control_.new_scratch());
    RecordSorter sorter(buckets_, std::move(scratch));
    Cores cores(control_.cores);
    Pipeline<Records> scoring(cores, [&](const Records& records) {
      for (const Record& record : records) PLBF_RETURN_IF_ERROR(sorter.Add(record));
      scored_ += records.size();
      return control_.ReportProgress(BuildPhase::kPlan,
                                     kScoredAt * Fraction(scored_, EntriesOf(upload_)));
    });
    for (size_t run = 0; run < spool.runs(); ++run) {
      if (takes_run(run))
        PLBF_RETURN_IF_ERROR(scoring.Submit([&, run] { return ScoreRun(spool, run, score); }));
    }
    PLBF_RETURN_IF_ERROR(scoring.Drain());
    return sorter;
  }

  const Upload& upload_;
  const size_t buckets_;
  const BuildControl& control_;
  uint64_t scored_ = 0;
  std::vector<std::pair<RecordSorter, SourceSet>> sources_;
  std::optional<RecordSorter> non_keys_;
  std::optional<RecordSorter> live_non_keys_;
};

}  // namespace

absl::StatusOr<ScoredUpload> ScoreUpload(const Upload& upload, const SourcePlan& plan,
                                         const Predecessor& predecessor,
                                         const NonKeyExamples& examples, Recipe& recipe,
                                         const BuildControl& control) {
  const Scorer& scorer = recipe.scorer;
  const size_t buckets = RecordSorter::BucketsFor(EntriesOf(upload) + plan.kept_keys);
  UploadSorter sorter(upload, buckets, control);
  PLBF_RETURN_IF_ERROR(sorter.ScoreAll(plan, examples, scorer));

  NonKeySample sample;
  sample.for_rates.resize(scorer.model ? scorer.model->segments() : 1);
  if (scorer.by_caller) sample.for_rates = upload.score_only_non_keys();
  sample.for_regions.resize(sample.for_rates.size());
  NonKeySample live = {sample.for_regions, sample.for_regions};
  const bool has_sample = recipe.segments() > 0;

  PLBF_ASSIGN_OR_RETURN(
      CountedRecords counted,
      CountedRecords::Open(has_sample ? recipe.segments() : sample.for_rates.size(), plan.next,
                           control.new_scratch));
  SourceMerge merge(plan, predecessor, recipe, counted);
  Cores cores(control.cores);
  std::optional<RecordSet> uploaded;
  if (scorer.by_caller && plan.kept_keys > 0) {
    PLBF_ASSIGN_OR_RETURN(std::unique_ptr<Scratch> scratch, control.new_scratch());
    uploaded.emplace(std::move(scratch));
  }
  size_t merged = 0;
  Pipeline<Bucket> sorting(cores, [&](const Bucket& bucket) -> absl::Status {
    PLBF_ASSIGN_OR_RETURN(const std::span<const KeyHash> keys,
                          merge.Take(bucket.keys, merged++, buckets));
    if (uploaded) {
      Records records(bucket.keys.size());
      std::ranges::transform(bucket.keys, records.begin(), &SourcedRecord::record);
      PLBF_RETURN_IF_ERROR(uploaded->AppendBucket(records));
    }
    CountNonKeys(bucket.non_keys, keys, /*by_role=*/scorer.model.has_value(), sample);
    CountNonKeys(bucket.live_non_keys, keys, /*by_role=*/true, live);
    return control.ReportProgress(BuildPhase::kPlan,
                                  std::lerp(kScoredAt, kSortedAt, Fraction(merged, buckets)));
  });
  for (size_t index = 0; index < buckets; ++index)
    PLBF_RETURN_IF_ERROR(sorting.Submit([&, index] { return sorter.TakeBucket(index); }));
  PLBF_RETURN_IF_ERROR(sorting.Drain());
  PLBF_ASSIGN_OR_RETURN(BuildReport report, merge.Finish());

  if (!has_sample) {
    // With a built-in model and the guarded estimate, the roles have already split the non-keys.
    const Estimate estimate = recipe.options.plan.estimate;
    recipe.non_keys = scorer.model && estimate == Estimate::kGuarded
                          ? std::move(sample)
                          : SplitSample(CombinedSample(sample), estimate);
  }
  if (scorer.model && Total(live.for_rates) > 0) recipe.replanning.samples = {std::move(live)};
  return ScoredUpload{std::move(counted), std::move(uploaded), std::move(report),
                      merge.shares_a_scored_key()};
}

}  // namespace plbf
