// A classic Bloom filter, sized for an integer number of probes.
//
// Each probe is hashed separately. Double hashing would be a little faster, but puts a floor of
// about keys / bits^2 under the rate, which the small, strict regions of a learned filter would
// hit.

#ifndef PLBF_CORE_BACKUP_BLOOM_FILTER_H_
#define PLBF_CORE_BACKUP_BLOOM_FILTER_H_

#include <cstdint>
#include <memory>

#include "core/backup/backup_filter.h"
#include "core/parallel/pipeline.h"

namespace plbf {

// The bit, out of `bits`, that a key's probe number `probe` tests.
constexpr uint64_t BloomPosition(KeyHash hash, uint64_t probe, uint64_t bits) {
  return ScaleTo(Mix(hash.high + probe * (hash.low | 1)), bits);
}

// For keys > 0 and 0 < fpr < 1. See backup_filter.h.
BackupPrice PriceBloom(double keys, double fpr);
std::unique_ptr<BackupBuilder> NewBloomBuilder(uint64_t keys, double fpr, Cores& cores);
std::unique_ptr<BackupFilter> ReadBloom(ByteReader& reader);

}  // namespace plbf

#endif  // PLBF_CORE_BACKUP_BLOOM_FILTER_H_
