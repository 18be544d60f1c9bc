#include "core/filter/census.h"

#include <cmath>
#include <utility>

#include "core/filter/non_key_role.h"
#include "core/plan/segments.h"

namespace plbf {
namespace {

// Of the plan phase: scoring, then sorting, and the rest is the planner's.
constexpr double kScoredAt = 0.4;
constexpr double kSortedAt = 0.9;

class Scorer {
 public:
  Scorer(const Upload& upload, const std::optional<NgramModel>& model)
      : model_(model), by_caller_(upload.scoring() == Scoring::kCaller) {
    if (by_caller_) segments_ = upload.nameless_non_keys().size();
    if (model) segments_ = model->segments();
  }

  uint32_t segments() const { return segments_; }

  Record RecordOf(KeyBatch batch, size_t i) const {
    Record record = {.hash = HashKey(batch.keys[i])};
    if (by_caller_) record.score = batch.scores[i];
    if (model_) record.score = (model_->SegmentOf(batch.keys[i]) + 0.5) / segments_;
    return record;
  }

 private:
  const std::optional<NgramModel>& model_;
  bool by_caller_;
  uint32_t segments_ = 1;
};

void CountKeys(const std::vector<Record>& keys, Census& census) {
  uint32_t previous_segment = 0;
  for (size_t i = 0; i < keys.size(); ++i) {
    const bool new_key = i == 0 || keys[i].hash != keys[i - 1].hash;
    const uint32_t segment = SegmentOf(keys[i].score, census.keys.size());
    if (new_key) ++census.distinct_keys;
    if (new_key || segment != previous_segment) ++census.keys[segment];
    previous_segment = segment;
  }
}

// A non-key with several scores counts under the highest, where it is likeliest to get through.
void CountNonKeys(const std::vector<Record>& non_keys, const std::vector<Record>& keys,
                  bool by_role, NonKeySample& sample) {
  auto key = keys.begin();
  for (size_t i = 0; i < non_keys.size(); ++i) {
    const KeyHash hash = non_keys[i].hash;
    if (i + 1 < non_keys.size() && non_keys[i + 1].hash == hash) continue;
    while (key != keys.end() && key->hash < hash) ++key;
    if (key != keys.end() && key->hash == hash) continue;
    const NonKeyRole role = by_role ? RoleOf(hash) : NonKeyRole::kRating;
    if (role == NonKeyRole::kTraining) continue;
    std::vector<uint64_t>& counts =
        role == NonKeyRole::kRating ? sample.for_rates : sample.for_regions;
    ++counts[SegmentOf(non_keys[i].score, counts.size())];
  }
}

}  // namespace

absl::StatusOr<Census> TakeCensus(const Upload& upload, const std::optional<NgramModel>& model,
                                  const BuildControl& control) {
  const Scorer scorer(upload, model);
  const uint64_t total = upload.keys().key_count() + upload.non_keys().key_count();
  const size_t buckets = RecordSorter::BucketsFor(total);
  uint64_t scored = 0;
  const auto deal = [&](const KeySpool& spool) -> absl::StatusOr<RecordSorter> {
    PLBF_ASSIGN_OR_RETURN(std::unique_ptr<Scratch> scratch, control.new_scratch());
    RecordSorter sorter(buckets, std::move(scratch));
    PLBF_RETURN_IF_ERROR(spool.ForEachBatch([&](KeyBatch batch) {
      for (size_t i = 0; i < batch.keys.size(); ++i) {
        PLBF_RETURN_IF_ERROR(sorter.Add(scorer.RecordOf(batch, i)));
      }
      scored += batch.keys.size();
      return control.Reached(BuildPhase::kPlan, kScoredAt * Fraction(scored, total));
    }));
    return sorter;
  };
  PLBF_ASSIGN_OR_RETURN(RecordSorter key_sorter, deal(upload.keys()));
  PLBF_ASSIGN_OR_RETURN(RecordSorter non_key_sorter, deal(upload.non_keys()));

  PLBF_ASSIGN_OR_RETURN(std::unique_ptr<Scratch> scratch, control.new_scratch());
  const std::vector<uint64_t> zeros(scorer.segments());
  Census census = {
      .records = RecordSet(std::move(scratch)), .keys = zeros, .non_keys = {zeros, zeros}};
  if (upload.scoring() == Scoring::kCaller) census.non_keys.for_rates = upload.nameless_non_keys();
  for (size_t bucket = 0; bucket < buckets; ++bucket) {
    PLBF_RETURN_IF_ERROR(control.Reached(
        BuildPhase::kPlan, std::lerp(kScoredAt, kSortedAt, Fraction(bucket, buckets))));
    PLBF_ASSIGN_OR_RETURN(const std::vector<Record> keys, key_sorter.TakeBucket(bucket));
    PLBF_ASSIGN_OR_RETURN(const std::vector<Record> non_keys, non_key_sorter.TakeBucket(bucket));
    CountKeys(keys, census);
    CountNonKeys(non_keys, keys, /*by_role=*/model.has_value(), census.non_keys);
    PLBF_RETURN_IF_ERROR(census.records.AppendBucket(keys));
  }

  // Only a guarded model's non-keys have been split by now.
  const Estimate estimate = upload.options().plan.estimate;
  if (!model || estimate == Estimate::kPlain) {
    census.non_keys = SplitSample(WholeSample(census.non_keys), estimate);
  }
  return census;
}

}  // namespace plbf
