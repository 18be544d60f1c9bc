#ifndef PLBF_CORE_BACKUP_RIBBON_SOLVER_H_
#define PLBF_CORE_BACKUP_RIBBON_SOLVER_H_

#include <cstdint>
#include <optional>
#include <vector>

#include "core/backup/ribbon.h"
#include "core/backup/ribbon_band.h"
#include "core/keys/key_hash.h"
#include "core/parallel/pipeline.h"

namespace plbf {

// Builds a Ribbon from hashes in ascending order. The full shards of the first layer, which are
// nearly all of a large ribbon, are solved in parallel. Besides the result, the solver holds one
// shard per core, and the bumped hashes, which are about a twentieth of all hashes.
class RibbonSolver {
 public:
  // More or fewer keys than expected cost a little space, never correctness. `cores` must outlive
  // the solver.
  RibbonSolver(uint64_t width, uint64_t expected_keys, Cores& cores);

  void Add(KeyHash hash);
  Ribbon Finish();

 private:
  void OpenLayer(uint64_t keys, uint64_t end_of_used_slots);
  void SubmitShard();
  void KeepBumped(const std::vector<KeyHash>& hashes);

  Ribbon ribbon_;
  std::vector<KeyHash> bumped_;
  uint64_t full_shards_ = 0;
  uint64_t shard_ = 0;
  std::vector<KeyHash> shard_hashes_;
  std::optional<RibbonBand> rest_;  // Everything after the full shards. Empty at width 0.
  Pipeline<std::vector<KeyHash>> shards_;
};

}  // namespace plbf

#endif  // PLBF_CORE_BACKUP_RIBBON_SOLVER_H_
