// Where a key lives in a ribbon. Everything here is part of the snapshot format.
//
// A ribbon stores a fingerprint of `width` bits for each key as the solution of a linear system
// over GF(2) (Dillinger, Hübschle-Schneider, Sanders and Walzer, "Fast Succinct Retrieval and
// Approximate Membership Using Ribbon"). A key's hash picks a start and 64 coefficients; the XOR
// of the slots from that start on whose coefficient is 1 equals its fingerprint. For any other
// hash the fingerprint is independent of that XOR, so the rate is exactly 2^-width.
//
// A system with as many slots as keys has no solution, since starts crowd in places. So starts
// are grouped in buckets, and each bucket has a 2-bit code that "bumps" the keys of its first few
// starts to the next layer, which hashes them afresh. Layers are overloaded on purpose: almost
// every slot is then used, and a twentieth of the keys move on.
//
// Three things differ from the paper, to make small ribbons small and large ones streamable:
//  - Layers lie end to end in one system, so the slots past one layer's last start serve the next.
//  - There is no special last layer. The last is the first that bumps nothing, and the unused
//    slots at its end are zero and not stored.
//  - After every kRibbonShardStarts starts come 64 slots without any. No equation crosses that
//    gap, so each shard is solved alone, on any core.
//
// Rejected alternatives: a plain ribbon needs 5 to 10% of spare slots at 64 coefficients, and can
// fail. Binary fuse filters are 7% or more above the bound, and far more on small sets.

#ifndef PLBF_CORE_BACKUP_RIBBON_LAYOUT_H_
#define PLBF_CORE_BACKUP_RIBBON_LAYOUT_H_

#include <array>
#include <cstdint>

#include "core/keys/key_hash.h"

namespace plbf {

inline constexpr uint64_t kMaxRibbonWidth = 32;
inline constexpr uint64_t kRibbonBlockSlots = 64;
inline constexpr uint64_t kRibbonBucketStarts = 128;
inline constexpr uint64_t kRibbonShardStarts = uint64_t{1} << 17;
inline constexpr uint64_t kRibbonShardSlots = kRibbonShardStarts + kRibbonBlockSlots;

// Indexed by bump code: a key is bumped if its start's offset in the bucket is below this value.
inline constexpr std::array<uint64_t, 4> kRibbonBumpBelow = {0, 16, 36, kRibbonBucketStarts};

// The hash that places a key in a layer. The first layer keeps the hashes' order.
constexpr KeyHash RibbonLayerHash(KeyHash hash, uint64_t layer) {
  return layer == 0 ? hash : Remix(hash, layer);
}

constexpr uint64_t RibbonCoefficients(KeyHash layer_hash) { return layer_hash.low | 1; }

// The low half is the fingerprint. The high half picks between two widths (ribbon_filter.h).
constexpr uint64_t RibbonDigest(KeyHash hash) { return Mix(hash.high ^ hash.low); }

constexpr uint32_t RibbonFingerprint(KeyHash hash, uint64_t width) {
  return static_cast<uint32_t>(RibbonDigest(hash) & ((uint64_t{1} << width) - 1));
}

// `start` is counted through all layers.
constexpr uint64_t RibbonSlot(uint64_t start) {
  return start + start / kRibbonShardStarts * kRibbonBlockSlots;
}

constexpr uint64_t RibbonBuckets(uint64_t starts) {
  return (starts + kRibbonBucketStarts - 1) / kRibbonBucketStarts;
}

}  // namespace plbf

#endif  // PLBF_CORE_BACKUP_RIBBON_LAYOUT_H_
