#ifndef PLBF_CORE_BACKUP_RIBBON_BAND_H_
#define PLBF_CORE_BACKUP_RIBBON_BAND_H_

#include <cstdint>
#include <vector>

#include "core/backup/ribbon.h"
#include "core/keys/key_hash.h"

namespace plbf {

// The equations of a ribbon from one slot on. It writes the bump codes and the words that are its
// own, for which the ribbon must have room, so bands of different shards may work at once.
class RibbonBand {
 public:
  // `first_slot` begins a shard. `ribbon` must outlive the band.
  RibbonBand(Ribbon& ribbon, uint64_t first_slot) : ribbon_(ribbon), first_slot_(first_slot) {}

  // To the ribbon's last layer, in ascending order of that layer's hash.
  void Add(KeyHash hash);

  // Returns the hashes that it has bumped.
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
    uint32_t pivot = kNoPivot;  // The row that its equation took.
  };

  void CloseBucket();
  // Gaussian elimination of one more equation. False if it contradicts the others.
  bool Insert(Entry& entry, uint64_t row);
  // Back substitution of the first `count` rows, which nothing later may depend on.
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
