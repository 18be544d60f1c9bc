#ifndef PLBF_CORE_FILTER_FILTER_H_
#define PLBF_CORE_FILTER_FILTER_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "core/backup/backup_filter.h"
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
};

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_FILTER_H_
