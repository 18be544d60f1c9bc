#ifndef PLBF_CORE_BACKUP_RIBBON_SOLVER_H_
#define PLBF_CORE_BACKUP_RIBBON_SOLVER_H_

#include <cstdint>
#include <optional>
#include <vector>

#include "core/backup/ribbon.h"
#include "core/keys/key_hash.h"

namespace plbf {

// Builds a Ribbon from hashes in ascending order. Beside the result it holds one shard's
// equations and the bumped hashes, about a twentieth of all.
class RibbonSolver {
 public:
  // More or fewer keys than expected cost a little space, never correctness.
  RibbonSolver(uint64_t width, uint64_t expected_keys);

  void Add(KeyHash hash);
  Ribbon Finish() &&;

 private:
  struct Entry {
    uint64_t start = 0;  // Within the layer.
    uint64_t coefficients = 0;
    KeyHash hash;
    std::optional<uint64_t> pivot;  // The row that its equation took, if any.
  };

  void OpenLayer(uint64_t keys);
  void CloseBucket();
  // Gaussian elimination of one more equation. False if it contradicts the others.
  bool Insert(Entry& entry);
  // Back substitution of the first `count` rows, which nothing later may depend on.
  void SolveRows(uint64_t count);
  uint64_t end_of_used_slots() const;

  Ribbon ribbon_;
  std::vector<Entry> bucket_;
  std::vector<KeyHash> bumped_;
  // Row i is the equation whose first coefficient is at slot first_slot_ + i, or zero.
  uint64_t first_slot_ = 0;
  std::vector<uint64_t> coefficients_;
  std::vector<uint32_t> fingerprints_;
};

}  // namespace plbf

#endif  // PLBF_CORE_BACKUP_RIBBON_SOLVER_H_
