// Keys that match only themselves, with or without regard to the case of ASCII letters.

#include <algorithm>
#include <span>

#include <absl/strings/ascii.h>

#include "core/keys/key_type.h"

namespace plbf {
namespace {

CanonicalKey FoldCase(std::string_view key, TextArena& arena) {
  const std::span<char> folded = arena.Allocate(key.size());
  std::ranges::transform(key, folded.begin(), absl::ascii_tolower);
  return {{folded.data(), folded.size()}};
}

}  // namespace

const KeyTypeTraits& BytesTraits() {
  static constexpr KeyTypeTraits kTraits = {};
  return kTraits;
}

const KeyTypeTraits& CaseFoldedBytesTraits() {
  static constexpr KeyTypeTraits kTraits = {.canonicalize = FoldCase};
  return kTraits;
}

}  // namespace plbf
