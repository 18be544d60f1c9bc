#ifndef PLBF_TESTS_SUPPORT_KEY_TYPE_LAWS_H_
#define PLBF_TESTS_SUPPORT_KEY_TYPE_LAWS_H_

#include <string>
#include <string_view>
#include <vector>

#include "core/keys/key_type.h"
#include "core/keys/levels.h"
#include "core/keys/text_arena.h"
#include "plbf/filter_info.h"

namespace plbf {

// Checks what must hold for any key of any type but kBytes. Returns the first law that is broken,
// or an empty string.
inline std::string FindBrokenLaw(KeyType type, std::string_view key) {
  const KeyTypeTraits& traits = TraitsOf(type);
  TextArena arena;
  const CanonicalKey canonical = traits.canonicalize(key, arena);
  if (!canonical.malformed) {
    const std::string text = traits.to_text(canonical.bytes);
    const CanonicalKey again = traits.canonicalize(text, arena);
    if (canonical.bytes.empty()) return "an entry is never empty";
    if (again.malformed || again.bytes != canonical.bytes) return "a second pass changes nothing";
  }
  if (traits.hierarchy == nullptr) return "";

  std::vector<Lookup> lookups;
  // A sample may cut a canonical form short, so any bytes must be safe.
  traits.hierarchy->list_lookups(key, LevelSet::All(), arena, lookups);
  lookups.clear();
  traits.hierarchy->list_lookups(canonical.bytes, LevelSet::All(), arena, lookups);
  for (size_t i = 1; i < lookups.size(); ++i) {
    if (lookups[i].level >= lookups[i - 1].level) return "the levels of the lookups fall";
    if (traits.hierarchy->family_of(lookups[i].level) !=
        traits.hierarchy->family_of(lookups[0].level))
      return "the lookups are of one family";
  }
  if (!canonical.malformed &&
      (lookups.empty() || lookups.front().hash() != traits.HashOf(canonical.bytes)))
    return "an entry matches itself";
  return "";
}

}  // namespace plbf

#endif  // PLBF_TESTS_SUPPORT_KEY_TYPE_LAWS_H_
