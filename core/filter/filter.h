#ifndef PLBF_CORE_FILTER_FILTER_H_
#define PLBF_CORE_FILTER_FILTER_H_

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "core/backup/backup_filter.h"
#include "core/filter/level_filters.h"
#include "core/keys/key_hash.h"
#include "core/keys/key_rules.h"
#include "core/model/ngram_model.h"
#include "core/plan/region_table.h"
#include "plbf/filter_info.h"

namespace plbf {

// A partitioned learned Bloom filter: a key's score picks a segment, the table gives the segment's
// region, and that region's backup filter answers. Created by BuildFilter() or ReadSnapshot(), and
// never changed afterwards, so any number of threads may query it.
struct Filter {
  struct Part {
    uint64_t key_count = 0;
    std::unique_ptr<BackupFilter> backup;
  };

  // The chance that a non-key in this region passes the region's backup or that of the strays.
  double RateOf(uint32_t region) const {
    const double rate = regions[region].backup->fpr();
    return strays.backup ? rate + (1 - rate) * strays.backup->fpr() : rate;
  }

  // A segment of the version's scorer. An unlearned snapshot has one region, whatever the scorer.
  uint32_t RegionOf(uint32_t segment) const {
    return table.learned() ? table.RegionOf(segment) : 0;
  }

  bool IsKnownNonKey(KeyHash hash) const {
    return std::ranges::binary_search(known_non_keys, hash.high);
  }

  // The answer to one lookup. QueryFilter() is faster for more than one.
  bool MayContain(KeyHash hash, uint32_t segment) const {
    if (levels && (!levels->MayContain(hash) || IsKnownNonKey(hash))) return false;
    return regions[RegionOf(segment)].backup->MayContain(hash) ||
           (strays.backup && strays.backup->MayContain(hash));
  }

  uint64_t key_count = 0;
  double expected_fpr = 0;
  Scoring scoring = Scoring::kNone;
  double score_tolerance = 0;
  KeyRules rules;
  // Set if `scoring` is kBuiltIn. Has as many segments as `table`.
  std::optional<NgramModel> model;
  RegionTable table;
  std::vector<Part> regions;
  // Keys whose score is unknown, because they were added under another model. A key that its region
  // rejects is also looked up here. In most filters `strays.backup` is null.
  Part strays;

  // Set exactly if the key type is hierarchical.
  std::shared_ptr<const LevelFilters> levels;
  // The common parents that would be false positives, as the high halves of their hashes, in
  // ascending order. No key has one of these halves.
  std::vector<uint64_t> known_non_keys;
};

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_FILTER_H_
