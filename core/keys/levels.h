#ifndef PLBF_CORE_KEYS_LEVELS_H_
#define PLBF_CORE_KEYS_LEVELS_H_

// In a hierarchical key type, one entry covers many queries. An entry's level says how much of a
// query it matches, such as a domain's number of labels or a network's prefix length. A query looks
// up one candidate entry at each level that is in use.
//
// The level replaces one byte of the entry's hash. So it is known wherever the hash goes: in
// changes, records, the allowlist, watch messages and exported files.

#include <array>
#include <cstddef>
#include <cstdint>

#include "core/keys/key_hash.h"

namespace plbf {

using Level = uint8_t;
inline constexpr size_t kLevels = 256;

using LevelCounts = std::array<uint64_t, kLevels>;

constexpr KeyHash WithLevel(KeyHash hash, Level level) {
  return {.high = (hash.high & ~uint64_t{0xff}) | level, .low = hash.low};
}

// The result has no meaning for a key type that is not hierarchical.
constexpr Level LevelOf(KeyHash hash) { return static_cast<Level>(hash.high); }

struct LevelSet {
  static LevelSet All() {
    LevelSet all;
    all.words.fill(~uint64_t{0});
    return all;
  }

  bool operator==(const LevelSet&) const = default;

  bool Contains(Level level) const { return ((words[level / 64] >> (level % 64)) & 1) != 0; }
  void Add(Level level) { words[level / 64] |= uint64_t{1} << (level % 64); }

  LevelSet& operator|=(const LevelSet& other) {
    for (size_t i = 0; i < words.size(); ++i) words[i] |= other.words[i];
    return *this;
  }

  std::array<uint64_t, kLevels / 64> words{};
};

}  // namespace plbf

#endif  // PLBF_CORE_KEYS_LEVELS_H_
