// A ribbon filter for any rate from 2^-32 to nearly 1.
//
// A ribbon's rate is a power of two. For a rate in between, the hash sends a share of the key space
// to a second ribbon that is one bit wider. Between two powers, size is thus linear in the rate,
// and at most 0.09 bits per key above log2(1 / rate).

#ifndef PLBF_CORE_BACKUP_RIBBON_FILTER_H_
#define PLBF_CORE_BACKUP_RIBBON_FILTER_H_

#include <cstdint>
#include <memory>

#include "core/backup/backup_filter.h"
#include "core/parallel/pipeline.h"

namespace plbf {

inline constexpr double kMinRibbonFpr = 0x1p-32;

// For keys > 0 and kMinRibbonFpr <= fpr < 1. See backup_filter.h.
//
// The real size depends a little on the hashes. The price is above the mean size, but is not a
// bound.
BackupPrice PriceRibbon(double keys, double fpr);
std::unique_ptr<BackupBuilder> NewRibbonBuilder(uint64_t keys, double fpr, Cores& cores);
std::unique_ptr<BackupFilter> ReadRibbon(ByteReader& reader);

}  // namespace plbf

#endif  // PLBF_CORE_BACKUP_RIBBON_FILTER_H_
