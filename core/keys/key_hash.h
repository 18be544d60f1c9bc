#ifndef PLBF_CORE_KEYS_KEY_HASH_H_
#define PLBF_CORE_KEYS_KEY_HASH_H_

#include <cstdint>
#include <string>
#include <string_view>
#include <tuple>

namespace plbf {

// A filter stores only this hash of a key. At 128 bits, collisions are negligible at any rate.
struct KeyHash {
  uint64_t high = 0;
  uint64_t low = 0;

  bool operator==(const KeyHash&) const = default;
  bool operator<(const KeyHash& other) const {
    return std::tie(high, low) < std::tie(other.high, other.low);
  }
};

// Fixed by the snapshot format, so that a key has one hash in every version of every filter.
inline constexpr uint64_t kKeyHashSeed = 0;

// XXH3, 128 bits. Fast, but not cryptographic.
KeyHash HashKey(std::string_view key);

// Returns 32 hexadecimal digits, which sort as the hashes do.
std::string HexOf(KeyHash hash);

// SplitMix64's finaliser: a bijection in which every input bit reaches every output bit.
constexpr uint64_t Mix(uint64_t value) {
  value = (value ^ (value >> 30)) * 0xbf58476d1ce4e5b9;
  value = (value ^ (value >> 27)) * 0x94d049bb133111eb;
  return value ^ (value >> 31);
}

// 2^64 over the golden ratio: its multiples are spread evenly.
inline constexpr uint64_t kGoldenStep = 0x9e3779b97f4a7c15;

// Derives a new hash of the same key for each `round`. Distinct hashes stay distinct.
constexpr KeyHash Remix(KeyHash hash, uint64_t round) {
  const uint64_t high = hash.high ^ Mix(hash.low + round * kGoldenStep);
  return {.high = high, .low = hash.low ^ Mix(high)};
}

// Maps a uniform 64-bit value to [0, size), keeping order.
constexpr uint64_t ScaleTo(uint64_t value, uint64_t size) {
  return static_cast<uint64_t>((static_cast<__uint128_t>(value) * size) >> 64);
}

}  // namespace plbf

#endif  // PLBF_CORE_KEYS_KEY_HASH_H_
