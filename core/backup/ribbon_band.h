#ifndef PLBF_CORE_BACKUP_RIBBON_BAND_H_
#define PLBF_CORE_BACKUP_RIBBON_BAND_H_

#include <cstdint>
#include <vector>

#include "core/backup/ribbon.h"
#include "core/keys/key_hash.h"

namespace plbf {

// The equations of a ribbon from a given slot on. A band writes only its own bump codes and words,
// which the ribbon must already have allocated, so bands of different shards can run in parallel.
class RibbonBand {
 public:
  // `first_slot` must be the first slot of a shard. `ribbon` must outlive the band.
  RibbonBand(Ribbon& ribbon, uint64_t first_slot) : ribbon_(ribbon), first_slot_(first_slot) {}

  // Adds a hash to the ribbon's last layer. Hashes must ascend in that layer's hash order.
  void Add(KeyHash hash);

  // Ends the current layer, and returns the hashes that were bumped from it.
  std::vector<KeyHash> EndLayer();

  uint64_t end_of_used_slots() const;

  // Nothing may be added afterwards.
  void Solve() { SolveRows(coefficients_.size()); }

 private:
  static constexpr uint32_t kNoPivot = ~uint32_t{0};

  struct Entry {
    KeyHash hash;
    uint64_t coefficients = 0;
    uint64_t start = 0;         // Within the layer.
    uint32_t pivot = kNoPivot;  // The row that holds this entry's equation.
  };

  void CloseBucket();
  // Adds one equation by Gaussian elimination. Returns false if it contradicts the others.
  bool Insert(Entry& entry, uint64_t row);
  // Solves the first `count` rows by back substitution. No later row may depend on them.
  void SolveRows(uint64_t count);

  Ribbon& ribbon_;
  std::vector<Entry> bucket_;
  std::vector<KeyHash> bumped_;
  // Row i is the equation whose first coefficient is at slot first_slot_ + i, or zero.
  uint64_t first_slot_;
  std::vector<uint64_t> coefficients_;
  std::vector<uint32_t> fingerprints_;
};

}  // namespace plbf

#endif  // PLBF_CORE_BACKUP_RIBBON_BAND_H_
