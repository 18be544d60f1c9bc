#ifndef PLBF_CORE_KEYS_KEY_TYPE_H_
#define PLBF_CORE_KEYS_KEY_TYPE_H_

// A key type says which spellings are the same key, and which entries cover a query. Everything
// that a type computes is part of the snapshot format: see docs/key-formats.md.
// CONTRIBUTING.md has the steps for adding a type.

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/keys/key_hash.h"
#include "core/keys/levels.h"
#include "core/keys/text_arena.h"
#include "plbf/filter_info.h"

namespace plbf {

struct CanonicalKey {
  // Points into the original key, or into an arena. For a malformed key, it is as much as a query
  // can still use, which is often nothing.
  std::string_view bytes;
  bool malformed = false;
};

// The canonical form of an entry that would cover a query.
struct Lookup {
  Lookup(std::string_view entry, Level entry_level) : bytes(entry), level(entry_level) {}

  KeyHash hash() const { return WithLevel(HashKey(bytes), level); }

  std::string_view bytes;
  Level level;
};

// What a hierarchical type adds. See levels.h.
struct Hierarchy {
  // Calls `visit(query, lookups)` for each of the canonical `queries`. The lookups are valid only
  // during that call.
  template <typename Visit>
  void ForEachQuery(std::span<const std::string_view> queries, const LevelSet& levels,
                    const Visit& visit) const {
    TextArena arena;
    std::vector<Lookup> lookups;
    for (const std::string_view query : queries) {
      list_lookups(query, levels, arena, lookups);
      visit(query, std::span<const Lookup>(lookups));
      lookups.clear();
      arena.Clear();
    }
  }

  Level (*level_of)(std::string_view canonical) = nullptr;
  // Appends at most one lookup for each of `levels`, the most specific first. Any bytes are safe as
  // `canonical`.
  void (*list_lookups)(std::string_view canonical, const LevelSet& levels, TextArena& arena,
                       std::vector<Lookup>& lookups) = nullptr;
  // Whether one entry at this level may cover a large share of all traffic.
  bool (*is_top)(Level level) = [](Level /*level*/) { return false; };
  // All lookups of one query are of the same family, such as IPv4 or IPv6.
  int (*family_of)(Level level) = [](Level /*level*/) { return 0; };
};

struct KeyTypeTraits {
  KeyHash HashOf(std::string_view canonical) const {
    const KeyHash hash = HashKey(canonical);
    return hierarchy != nullptr ? WithLevel(hash, hierarchy->level_of(canonical)) : hash;
  }

  std::string_view noun;             // Completes "is not ...".
  std::string_view unicode_version;  // Empty if the canonical form does not depend on Unicode.
  // Null if every key is its own canonical form.
  CanonicalKey (*canonicalize)(std::string_view key, TextArena& arena) = nullptr;
  // If set, finds the key within a malformed query, such as the host in "example.com:443".
  std::optional<std::string> (*find_in_query)(std::string_view query) = nullptr;
  // Returns the preferred spelling of a canonical form that is not malformed.
  std::string (*to_text)(std::string_view canonical) = [](std::string_view canonical) {
    return std::string(canonical);
  };
  const Hierarchy* hierarchy = nullptr;  // Null if an entry matches only itself.
};

const KeyTypeTraits& TraitsOf(KeyType type);

const KeyTypeTraits& BytesTraits();
const KeyTypeTraits& CaseFoldedBytesTraits();
const KeyTypeTraits& DomainTraits();
const KeyTypeTraits& UrlTraits();
const KeyTypeTraits& IpTraits();
const KeyTypeTraits& HexTraits();

}  // namespace plbf

#endif  // PLBF_CORE_KEYS_KEY_TYPE_H_
