#include "core/filter/non_key_examples.h"

#include <algorithm>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <utility>

#include "core/filter/record_set.h"
#include "core/keys/text_arena.h"
#include "core/status/status.h"

namespace plbf {
namespace {

// Identifies a query in the score field of a record. A rare collision only drops an example.
double IdOfQuery(KeyHash query) { return static_cast<double>(query.low >> 11); }

}  // namespace

template <typename Visit>
void NonKeyExamples::ForEachQuery(KeyBatch queries, const Visit& visit) const {
  TextArena arena;
  std::vector<Lookup> lookups;
  for (const std::string_view query : queries.keys) {
    traits_.hierarchy->list_lookups(query, levels_, arena, lookups);
    visit(traits_.HashOf(query), std::span<const Lookup>(lookups));
    lookups.clear();
    arena.Clear();
  }
}

absl::StatusOr<NonKeyExamples> NonKeyExamples::Of(const Upload& upload,
                                                  const BuildControl& control) {
  NonKeyExamples examples(upload);
  if (examples.traits_.hierarchy != nullptr && upload.non_key_count() > 0)
    PLBF_RETURN_IF_ERROR(examples.CompareWithKeys(upload, control));
  return examples;
}

absl::Status NonKeyExamples::CompareWithKeys(const Upload& upload, const BuildControl& control) {
  constexpr uint64_t kUsualLookups = 4;
  const size_t buckets = RecordSorter::BucketsFor(upload.keys().key_count() +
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
  // The live non-keys are among these too.
  PLBF_RETURN_IF_ERROR(upload.non_keys().ForEachBatch([&](KeyBatch batch) {
    ForEachQuery(batch, [&](KeyHash query, std::span<const Lookup> lookups) {
      for (const Lookup& lookup : lookups)
        added.Update(sorter.Add({lookup.hash(), IdOfQuery(query)}));
    });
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
  ForEachQuery(non_keys, [&](KeyHash query, std::span<const Lookup> lookups) {
    if (std::ranges::binary_search(covered_, IdOfQuery(query))) return;
    const std::optional<std::string_view> drawn = DrawLookup(query, lookups, rates_);
    visit(query, drawn ? KeyBatch{{&*drawn, 1}} : KeyBatch());
  });
}

}  // namespace plbf
