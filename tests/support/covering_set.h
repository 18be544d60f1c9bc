#ifndef PLBF_TESTS_SUPPORT_COVERING_SET_H_
#define PLBF_TESTS_SUPPORT_COVERING_SET_H_

#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "core/keys/key_type.h"
#include "core/keys/levels.h"
#include "core/keys/text_arena.h"
#include "plbf/filter_info.h"
#include "tests/support/samples.h"

namespace plbf {

// The text of every entry that would cover the query, the most specific first.
inline std::vector<std::string> EntriesCovering(KeyType type, std::string_view query) {
  const KeyTypeTraits& traits = TraitsOf(type);
  TextArena arena;
  const CanonicalKey key = traits.canonicalize(query, arena);
  std::vector<Lookup> lookups;
  if (traits.hierarchy != nullptr) {
    traits.hierarchy->list_lookups(key.bytes, LevelSet::All(), arena, lookups);
  } else if (!key.malformed) {
    lookups.emplace_back(key.bytes, 0);
  }
  std::vector<std::string> entries;
  entries.reserve(lookups.size());
  for (const Lookup& lookup : lookups) entries.push_back(traits.to_text(lookup.bytes));
  return entries;
}

// A set of entries that is held exactly, to compare a filter with. The type must not be kBytes.
class CoveringSet {
 public:
  CoveringSet(KeyType type, const KeyList& entries) : type_(type) { Add(entries); }

  void Add(const KeyList& entries) {
    for (const std::string& entry : entries.keys())
      entries_.insert(EntriesCovering(type_, entry).front());
  }

  void Remove(const KeyList& entries) {
    for (const std::string& entry : entries.keys())
      entries_.erase(EntriesCovering(type_, entry).front());
  }

  // Returns the most specific entry that covers the query.
  std::optional<std::string> Match(std::string_view query) const {
    for (const std::string& entry : EntriesCovering(type_, query)) {
      if (entries_.contains(entry)) return entry;
    }
    return std::nullopt;
  }

  KeyList Uncovered(const KeyList& queries) const {
    KeyList uncovered;
    for (const std::string& query : queries.keys()) {
      if (!Match(query)) uncovered.Add(query);
    }
    return uncovered;
  }

 private:
  KeyType type_;
  std::set<std::string> entries_;
};

}  // namespace plbf

#endif  // PLBF_TESTS_SUPPORT_COVERING_SET_H_
