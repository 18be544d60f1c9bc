#ifndef PLBF_CORE_BACKUP_VECTOR_KERNELS_H_
#define PLBF_CORE_BACKUP_VECTOR_KERNELS_H_

// The SIMD loops. Each is compiled for every instruction set that Highway supports on this
// architecture, and the best set that the CPU has is picked at run time. All sets give the same
// results.

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "core/backup/backup_filter.h"
#include "core/keys/key_hash.h"

namespace plbf {

// The maximum number of words in a vector, which is also how far a load may read past a block's
// end.
inline constexpr size_t kMaxVectorWords = 8;

// The number of hashes whose memory is prefetched together.
inline constexpr size_t kProbeBlock = 64;

// Sets answers[i] to whether backups[i] may hold hashes[i], for up to kProbeBlock hashes.
void ProbeBackups(std::span<const BackupFilter* const> backups, std::span<const KeyHash> hashes,
                  std::span<uint8_t> answers);

// Solves a band of equations from its last row to its first, and writes a block of `width` words
// for every 64 rows. A row without coefficients becomes zero.
void SubstituteBack(std::span<const uint64_t> coefficients, std::span<const uint32_t> fingerprints,
                    uint64_t width, uint64_t* words);

// The instruction set in use.
std::string_view VectorTargetName();

}  // namespace plbf

#endif  // PLBF_CORE_BACKUP_VECTOR_KERNELS_H_
