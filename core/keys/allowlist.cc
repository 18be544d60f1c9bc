#include "core/keys/allowlist.h"

#include <iterator>
#include <numeric>
#include <utility>

#include "core/keys/key_rules.h"

namespace plbf {

Allowlist::Allowlist(std::vector<KeyHash> hashes) {
  constexpr size_t kHashesPerBucket = 2;
  if (hashes.empty()) return;
  if (!std::is_sorted(hashes.begin(), hashes.end())) std::sort(hashes.begin(), hashes.end());
  hashes.erase(std::unique(hashes.begin(), hashes.end()), hashes.end());

  const size_t buckets = hashes.size() / kHashesPerBucket + 1;
  std::vector<uint32_t> starts(buckets + 1);
  for (const KeyHash hash : hashes) ++starts[ScaleTo(hash.high, buckets) + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  const uint64_t digest =
      HashKey({reinterpret_cast<const char*>(hashes.data()), hashes.size() * sizeof(KeyHash)}).low;
  LevelSet levels;
  for (const KeyHash hash : hashes) levels.Add(LevelOf(hash));
  table_ = std::make_shared<Table>(Table{std::move(hashes), std::move(starts), digest, levels});
}

Allowlist Allowlist::OfKeys(std::span<const std::string> keys, KeyType type) {
  std::vector<KeyHash> hashes;
  hashes.reserve(keys.size());
  for (const std::string& key : keys) hashes.push_back(HashOfEntry(key, type));
  return Allowlist(std::move(hashes));
}

Allowlist Allowlist::With(const Allowlist& added) const {
  if (added.empty()) return *this;
  std::vector<KeyHash> result;
  result.reserve(size() + added.size());
  std::set_union(hashes().begin(), hashes().end(), added.hashes().begin(), added.hashes().end(),
                 std::back_inserter(result));
  return Allowlist(std::move(result));
}

Allowlist Allowlist::Without(const Allowlist& removed) const {
  if (removed.empty()) return *this;
  std::vector<KeyHash> result;
  std::set_difference(hashes().begin(), hashes().end(), removed.hashes().begin(),
                      removed.hashes().end(), std::back_inserter(result));
  return Allowlist(std::move(result));
}

}  // namespace plbf
