#ifndef PLBF_CORE_KEYS_TYPES_ASCII_H_
#define PLBF_CORE_KEYS_TYPES_ASCII_H_

#include <cstdint>
#include <string_view>

#include <absl/strings/ascii.h>

namespace plbf {

// Removes spaces and control characters from both ends, as a browser does with a URL.
inline std::string_view TrimControlsAndSpaces(std::string_view text) {
  while (!text.empty() && static_cast<uint8_t>(text.front()) <= ' ') text.remove_prefix(1);
  while (!text.empty() && static_cast<uint8_t>(text.back()) <= ' ') text.remove_suffix(1);
  return text;
}

// Returns the byte that two hexadecimal digits stand for, or -1 if either is not such a digit.
inline int ByteOfHexDigits(char high, char low) {
  if (!absl::ascii_isxdigit(high) || !absl::ascii_isxdigit(low)) return -1;
  // Digits are 0x30 to 0x39, and letters are 0x41 to 0x46 or 0x61 to 0x66.
  const auto value_of = [](char digit) { return (digit & 0xf) + 9 * (digit >> 6); };
  return 16 * value_of(high) + value_of(low);
}

}  // namespace plbf

#endif  // PLBF_CORE_KEYS_TYPES_ASCII_H_
