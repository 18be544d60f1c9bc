#include "core/keys/key_hash.h"

#include <fmt/format.h>
#include <xxhash.h>

namespace plbf {

KeyHash HashKey(std::string_view key) {
  const XXH128_hash_t hash = XXH3_128bits_withSeed(key.data(), key.size(), kKeyHashSeed);
  return {.high = hash.high64, .low = hash.low64};
}

std::string HexOf(KeyHash hash) { return fmt::format("{:016x}{:016x}", hash.high, hash.low); }

}  // namespace plbf
