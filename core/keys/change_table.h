#ifndef PLBF_CORE_KEYS_CHANGE_TABLE_H_
#define PLBF_CORE_KEYS_CHANGE_TABLE_H_

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/keys/key_hash.h"

namespace plbf {

// Stored: never renumber.
enum class ChangeKind : uint8_t {
  kNone = 0,
  kAdd = 1,
  kRemove = 2,
};

// The last change to each of some hashes, exactly. One thread may set while any number find, and
// none of them waits: a slot's hash is written once, before the mark that makes it visible.
class ChangeTable {
 public:
  // A copy of `smaller`, if there is one, with room for `hashes` in all.
  ChangeTable(size_t hashes, const ChangeTable* smaller);

  size_t size() const { return size_; }
  size_t capacity() const { return marks_.size() / 2; }

  // There must be room.
  void Set(KeyHash hash, ChangeKind kind);

  void Prefetch(KeyHash hash) const { __builtin_prefetch(&marks_[HomeOf(hash)]); }

  ChangeKind Find(KeyHash hash) const {
    return static_cast<ChangeKind>(Probe(hash).mark & kKindBits);
  }

 private:
  // A mark is 0 in an empty slot, and otherwise the kind below six bits of the hash. So most keys,
  // which have no change, read a byte or two and no hash.
  static constexpr uint8_t kKindBits = 3;

  struct Slot {
    size_t index = 0;
    uint8_t mark = 0;
  };

  static uint8_t TagOf(KeyHash hash) { return static_cast<uint8_t>(hash.high << 2); }

  size_t HomeOf(KeyHash hash) const { return Mix(hash.low ^ seed_) & (marks_.size() - 1); }

  // The hash's slot, or the empty one that it would take.
  Slot Probe(KeyHash hash) const {
    const size_t mask = marks_.size() - 1;
    for (size_t index = HomeOf(hash);; index = (index + 1) & mask) {
      const uint8_t mark = marks_[index].load(std::memory_order_acquire);
      if (mark == 0 || ((mark & ~kKindBits) == TagOf(hash) && hashes_[index] == hash)) {
        return {index, mark};
      }
    }
  }

  uint64_t seed_;  // Keys can be chosen, so where they land must not be known.
  std::vector<std::atomic<uint8_t>> marks_;
  std::vector<KeyHash> hashes_;
  size_t size_ = 0;
};

}  // namespace plbf

#endif  // PLBF_CORE_KEYS_CHANGE_TABLE_H_
