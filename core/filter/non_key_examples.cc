#include "core/filter/non_key_examples.h"

#include <algorithm>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <utility>

#include "core/filter/record_set.h"
#include "core/status/status.h"

namespace plbf {
namespace {

// Identifies a query in the score field of a record. A rare collision only drops an example.
double IdOfQuery(KeyHash query) { return static_cast<double>(query.low >> 11); }

}  // namespace

absl::StatusOr<NonKeyExamples> NonKeyExamples::Of(const Upload& upload, const SourcePlan& plan,
                                                  const Predecessor& predecessor,
                                                  const BuildControl& control) {
  NonKeyExamples examples(upload);
  if (examples.traits_.hierarchy != nullptr && upload.non_key_count() > 0)
    PLBF_RETURN_IF_ERROR(examples.CompareWithKeys(upload, plan, predecessor, control));
  return examples;
}

absl::Status NonKeyExamples::CompareWithKeys(const Upload& upload, const SourcePlan& plan,
                                             const Predecessor& predecessor,
                                             const BuildControl& control) {
  constexpr uint64_t kUsualLookups = 4;
  const size_t buckets = RecordSorter::BucketsFor(upload.keys().key_count() + plan.kept_keys +
                                                  kUsualLookups * upload.non_keys().key_count());
  PLBF_ASSIGN_OR_RETURN(std::unique_ptr<Scratch> scratch, control.new_scratch());
  // A key's record sorts just before the records of the lookups that it matches.
  constexpr double kIsKey = -1;
  RecordSorter sorter(buckets, std::move(scratch));

  absl::Status added;
  PLBF_RETURN_IF_ERROR(upload.keys().ForEachBatch([&](KeyBatch batch) {
    for (const std::string_view key : batch.keys)
      added.Update(sorter.Add({traits_.HashOf(key), kIsKey}));
    return added.ok() ? CheckNotStopped(control.stop) : added;
  }));
  if (plan.kept_keys > 0) {
    const Scorer no_scores;
    const std::unique_ptr<KeyReader> old_keys = predecessor.read_keys(no_scores);
    while (const ListedKey* key = old_keys->Next()) {
      if (plan.Keep(key->listing).empty()) continue;
      levels_.Add(LevelOf(key->hash));
      PLBF_RETURN_IF_ERROR(sorter.Add({key->hash, kIsKey}));
    }
    PLBF_RETURN_IF_ERROR(old_keys->Finish());
  }
  const auto add_lookups = [&](std::string_view query, std::span<const Lookup> lookups) {
    const double id = IdOfQuery(traits_.HashOf(query));
    for (const Lookup& lookup : lookups) added.Update(sorter.Add({lookup.hash(), id}));
  };
  // The live non-keys are among these too.
  PLBF_RETURN_IF_ERROR(upload.non_keys().ForEachBatch([&](KeyBatch batch) {
    traits_.hierarchy->ForEachQuery(batch.keys, levels_, add_lookups);
    return added.ok() ? CheckNotStopped(control.stop) : added;
  }));

  LevelCounts keys{};
  for (size_t bucket = 0; bucket < buckets; ++bucket) {
    PLBF_RETURN_IF_ERROR(CheckNotStopped(control.stop));
    PLBF_ASSIGN_OR_RETURN(const std::vector<Record> records, sorter.TakeBucket(bucket));
    std::optional<KeyHash> last_key;
    for (const Record& record : records) {
      if (record.score == kIsKey) {
        last_key = record.hash;
        ++keys[LevelOf(record.hash)];
      } else if (record.hash == last_key) {
        covered_.push_back(record.score);
      }
    }
  }
  std::ranges::sort(covered_);

  rates_ = RatesOfLevels(*traits_.hierarchy, keys);
  level_bytes_ = PriceLevels(rates_, keys);
  return absl::OkStatus();
}

void NonKeyExamples::ForEach(KeyBatch non_keys, Visitor visit) const {
  if (traits_.hierarchy == nullptr) {
    for (size_t i = 0; i < non_keys.keys.size(); ++i)
      visit(HashKey(non_keys.keys[i]), non_keys.Slice(i, 1));
    return;
  }
  const auto draw_example = [&](std::string_view non_key, std::span<const Lookup> lookups) {
    const KeyHash query = traits_.HashOf(non_key);
    if (std::ranges::binary_search(covered_, IdOfQuery(query))) return;
    const std::optional<std::string_view> drawn = DrawLookup(query, lookups, rates_);
    visit(query, drawn ? KeyBatch{{&*drawn, 1}} : KeyBatch());
  };
  traits_.hierarchy->ForEachQuery(non_keys.keys, levels_, draw_example);
}

}  // namespace plbf
