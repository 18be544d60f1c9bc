// The features that the built-in model extracts from a key. Everything here is part of the snapshot
// format.
//
// The features are the key's length and, ending at each byte, the last 2 bytes, the last 4 bytes,
// and the shape of the last 6: their kinds of character, so that "ab-12." and "xy-90." look alike.
// Zero bytes stand before the key and one after it, which marks its start and its end. Each
// feature is hashed to one of the model's weights.

#ifndef PLBF_CORE_MODEL_FEATURES_H_
#define PLBF_CORE_MODEL_FEATURES_H_

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace plbf {

inline constexpr size_t kModelWeights = size_t{1} << 16;
// Later bytes count only towards the length, which bounds the time to score a key.
inline constexpr size_t kModelKeyBytes = 128;
// The model cannot distinguish longer keys that have the same prefix.
inline constexpr size_t kModelMaxLength = 255;

// Maps each byte to one of 32 kinds. Most punctuation marks have a kind of their own.
inline constexpr std::array<uint8_t, 256> kCharacterKinds = [] {
  constexpr std::string_view kMarks = " !\"#$%&'()*+,-./:;=?@[\\]_~";
  constexpr uint8_t kOther = 1;
  std::array<uint8_t, 256> kinds{};
  for (size_t byte = 1; byte < kinds.size(); ++byte) {
    kinds[byte] = kOther;
    if (byte >= 'a' && byte <= 'z') kinds[byte] = 2;
    if (byte >= 'A' && byte <= 'Z') kinds[byte] = 3;
    if (byte >= '0' && byte <= '9') kinds[byte] = 4;
    if (byte >= 0x80) kinds[byte] = 5;
  }
  for (size_t i = 0; i < kMarks.size(); ++i) kinds[kMarks[i]] = static_cast<uint8_t>(6 + i);
  return kinds;
}();

// Calls `visit(weight_index)` for every feature of the key, including duplicates.
template <typename Visit>
void ForEachFeature(std::string_view key, const Visit& visit) {
  uint32_t bytes = 0;
  uint32_t shape = 0;
  const auto step = [&](uint8_t byte) {
    bytes = bytes << 8 | byte;
    shape = shape << 5 | kCharacterKinds[byte];
    visit(bytes & 0xffff);
    visit((bytes * 0x9e3779b1U) >> 16);
    // The multiplier is a multiple of 4, which shifts out the two remaining bits of the seventh
    // kind.
    visit((shape * 0x85ebca6cU) >> 16);
  };
  for (const char byte : key.substr(0, kModelKeyBytes)) step(static_cast<uint8_t>(byte));
  step(0);
  // The length uses the weights of byte pairs that begin with 0xff, which never occur in UTF-8
  // text.
  visit(0xff00 | static_cast<uint32_t>(std::min(key.size(), kModelMaxLength)));
}

}  // namespace plbf

#endif  // PLBF_CORE_MODEL_FEATURES_H_
