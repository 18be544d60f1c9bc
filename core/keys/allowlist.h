#ifndef PLBF_CORE_KEYS_ALLOWLIST_H_
#define PLBF_CORE_KEYS_ALLOWLIST_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/keys/key_hash.h"
#include "core/keys/levels.h"
#include "plbf/filter_info.h"

namespace plbf {

// The hashes of the keys that a filter answers "no" to, whatever else it holds. Immutable, so any
// thread may use it. Copies are cheap.
class Allowlist {
 public:
  Allowlist() = default;
  // The hashes may be in any order, and may repeat.
  explicit Allowlist(std::vector<KeyHash> hashes);
  // The keys must already be in lower case if the filter ignores case.
  static Allowlist OfKeys(std::span<const std::string> keys, KeyType type = KeyType::kBytes);

  bool empty() const { return table_ == nullptr; }
  size_t size() const { return hashes().size(); }
  // In ascending order.
  std::span<const KeyHash> hashes() const {
    return empty() ? std::span<const KeyHash>() : table_->hashes;
  }
  // Depends only on the hashes, and is 0 if there are none.
  uint64_t digest() const { return empty() ? 0 : table_->digest; }

  LevelSet levels() const { return empty() ? LevelSet() : table_->levels; }

  bool Contains(KeyHash hash) const {
    if (empty()) return false;
    const size_t bucket = ScaleTo(hash.high, table_->starts.size() - 1);
    const auto first = table_->hashes.begin();
    return std::binary_search(first + table_->starts[bucket], first + table_->starts[bucket + 1],
                              hash);
  }

  // Both take time in proportion to the two sizes.
  Allowlist With(const Allowlist& added) const;
  Allowlist Without(const Allowlist& removed) const;

 private:
  // Hashes are uniform, so their top bits divide them into buckets of a few each.
  struct Table {
    std::vector<KeyHash> hashes;
    std::vector<uint32_t> starts;  // Where each bucket begins in `hashes`, and where the last ends.
    uint64_t digest = 0;
    LevelSet levels;
  };

  std::shared_ptr<const Table> table_;  // Null if the list is empty.
};

}  // namespace plbf

#endif  // PLBF_CORE_KEYS_ALLOWLIST_H_
