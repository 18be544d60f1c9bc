#ifndef PLBF_CORE_FILTER_REGION_PROBE_H_
#define PLBF_CORE_FILTER_REGION_PROBE_H_

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "core/backup/backup_filter.h"
#include "core/backup/vector_kernels.h"
#include "core/filter/filter.h"
#include "core/keys/key_batch.h"
#include "core/keys/key_hash.h"
#include "core/plan/segments.h"

namespace plbf {

// Looks up a block of keys in a snapshot's regions. Each stage runs on the whole block, so that the
// keys' cache misses overlap and no stage disturbs another's branch prediction.
class RegionProbe {
 public:
  explicit RegionProbe(const Filter& filter) : filter_(filter) {}

  // `block` has at most kProbeBlock canonical keys.
  void Run(KeyBatch block, std::span<const KeyHash> hashes, std::span<uint8_t> answers) {
    Route(block);
    ProbeBackups({backups_.data(), block.keys.size()}, hashes, answers);
    if (filter_.strays.backup) ProbeStrays(hashes, answers);
  }

  // The backup of the region to which the last Run() sent key i.
  const BackupFilter& backup(size_t i) const { return *backups_[i]; }

 private:
  void Route(KeyBatch block) {
    const auto route = [&](const auto& segment_of) {
      for (size_t i = 0; i < block.keys.size(); ++i) {
        backups_[i] = filter_.regions[filter_.table.RegionOf(segment_of(i))].backup.get();
      }
    };
    if (filter_.model) {
      route([&](size_t i) { return filter_.model->SegmentOf(block.keys[i]); });
    } else if (filter_.table.learned()) {
      route([&](size_t i) { return SegmentOf(block.scores[i], filter_.table.segments()); });
    } else {
      std::fill_n(backups_.begin(), block.keys.size(), filter_.regions.front().backup.get());
    }
  }

  void ProbeStrays(std::span<const KeyHash> hashes, std::span<uint8_t> answers) const {
    std::array<const BackupFilter*, kProbeBlock> strays;
    strays.fill(filter_.strays.backup.get());
    std::array<uint8_t, kProbeBlock> found;
    ProbeBackups({strays.data(), answers.size()}, hashes, found);
    for (size_t i = 0; i < answers.size(); ++i) answers[i] |= found[i];
  }

  const Filter& filter_;
  std::array<const BackupFilter*, kProbeBlock> backups_;  // Run() sets those that it uses.
};

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_REGION_PROBE_H_
