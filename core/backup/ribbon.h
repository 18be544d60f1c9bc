#ifndef PLBF_CORE_BACKUP_RIBBON_H_
#define PLBF_CORE_BACKUP_RIBBON_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/backup/ribbon_layout.h"
#include "core/bytes/byte_reader.h"
#include "core/bytes/byte_writer.h"
#include "core/keys/key_hash.h"

namespace plbf {

// Everything needed to test one hash against a ribbon's words.
struct RibbonProbe {
  const uint64_t* block;
  uint64_t coefficients;
  uint32_t fingerprint;  // Only the low `width` bits count.
  uint16_t width;
  uint16_t offset;  // The start's offset within the block.
};

// A solved ribbon of one width (see ribbon_layout.h). Created by RibbonSolver or by Read().
class Ribbon {
 public:
  // A ribbon of width 0, which stores nothing and accepts every hash.
  Ribbon();

  // Reads only the bump codes, which are small enough to stay in the cache.
  RibbonProbe Locate(KeyHash hash, uint64_t digest) const {
    const uint64_t start = ScaleTo(hash.high, first_starts_);
    if (Bumps(0, start)) [[unlikely]] {
      return LocateBumped(hash, digest);
    }
    return ProbeAt(start, hash, digest);
  }

  // Does not write the width, which the caller must store.
  void Write(ByteWriter& writer) const;
  static Ribbon Read(uint64_t width, ByteReader& reader);

 private:
  friend class RibbonBand;
  friend class RibbonSolver;

  struct Layer {
    uint64_t starts = 0;
    uint64_t first_start = 0;
    uint64_t first_bucket = 0;
  };

  // Creates a ribbon with no layers yet.
  explicit Ribbon(uint64_t width) : width_(width) {}

  bool Bumps(uint64_t first_bucket, uint64_t start) const {
    const uint64_t bucket = first_bucket + start / kRibbonBucketStarts;
    const uint64_t code = (bump_codes_[bucket / 32] >> (bucket % 32 * 2)) & 3;
    return start % kRibbonBucketStarts < kRibbonBumpBelow[code];
  }

  RibbonProbe ProbeAt(uint64_t start, KeyHash layer_hash, uint64_t digest) const {
    const uint64_t slot = RibbonSlot(start);
    return {&words_[slot / kRibbonBlockSlots * width_], RibbonCoefficients(layer_hash),
            static_cast<uint32_t>(digest), static_cast<uint16_t>(width_),
            static_cast<uint16_t>(slot % kRibbonBlockSlots)};
  }

  RibbonProbe LocateBumped(KeyHash hash, uint64_t digest) const;

  void AddLayer(uint64_t starts);
  uint64_t total_starts() const;
  uint64_t total_buckets() const;
  uint64_t last_start_slot() const;
  // Includes padding, so that a query at the last start can read its two blocks in full vectors.
  uint64_t words_in_memory() const;

  uint64_t width_ = 0;
  uint64_t first_starts_ = 0;         // The number of starts in the first layer.
  std::vector<uint64_t> bump_codes_;  // 2 bits per bucket.
  // Blocks of 64 slots, each `width_` words long: word j holds bit j of every slot. A query reads
  // two neighbouring blocks, which are contiguous in memory.
  std::vector<uint64_t> words_;
  std::vector<Layer> layers_;
  uint64_t slots_ = 0;  // All slots from this index on are zero.
};

// Two ribbons that share the key space (ribbon_filter.h).
struct RibbonPair {
  static size_t SideOf(uint64_t digest, uint64_t wide_space) {
    return (digest >> 32) < wide_space ? 1 : 0;
  }

  RibbonProbe Locate(KeyHash hash) const {
    const uint64_t digest = RibbonDigest(hash);
    return narrow_and_wide[SideOf(digest, wide_space)].Locate(hash, digest);
  }

  uint64_t wide_space = 0;
  std::array<Ribbon, 2> narrow_and_wide;
};

}  // namespace plbf

#endif  // PLBF_CORE_BACKUP_RIBBON_H_
