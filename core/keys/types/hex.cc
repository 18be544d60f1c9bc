// Digests in hexadecimal. The canonical form is the digest's bytes.

#include <span>

#include <absl/strings/escaping.h>

#include "core/keys/key_type.h"
#include "core/keys/types/ascii.h"

namespace plbf {
namespace {

CanonicalKey CanonicalizeHex(std::string_view key, TextArena& arena) {
  key = TrimControlsAndSpaces(key);
  if (key.starts_with("0x") || key.starts_with("0X")) key.remove_prefix(2);
  // A certificate's fingerprint has a colon between every two bytes.
  const bool has_colons = key.size() > 2 && key[2] == ':';
  const size_t step = has_colons ? 3 : 2;
  if (key.size() < 2 || (key.size() - 2) % step != 0) return {.malformed = true};

  const std::span<char> bytes = arena.Allocate((key.size() - 2) / step + 1);
  for (size_t i = 0; i < bytes.size(); ++i) {
    const int byte = ByteOfHexDigits(key[step * i], key[step * i + 1]);
    if (byte < 0 || (has_colons && i > 0 && key[step * i - 1] != ':')) return {.malformed = true};
    bytes[i] = static_cast<char>(byte);
  }
  return {{bytes.data(), bytes.size()}};
}

std::string HexToText(std::string_view canonical) {
  return absl::BytesToHexString({canonical.data(), canonical.size()});
}

}  // namespace

const KeyTypeTraits& HexTraits() {
  static constexpr KeyTypeTraits kTraits = {.noun = "a digest in hexadecimal, two digits to a byte",
                                            .canonicalize = CanonicalizeHex,
                                            .to_text = HexToText};
  return kTraits;
}

}  // namespace plbf
