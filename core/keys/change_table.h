#ifndef PLBF_CORE_KEYS_CHANGE_TABLE_H_
#define PLBF_CORE_KEYS_CHANGE_TABLE_H_

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "core/keys/edit_pool.h"
#include "core/keys/key_hash.h"
#include "core/keys/levels.h"
#include "core/keys/listing.h"

namespace plbf {

// Stored: never renumber.
enum class ChangeKind : uint8_t {
  kNone = 0,
  kAdd = 1,
  kRemove = 2,
};

// An exact hash table from a key's hash to its changes: their effect on ordinary queries, and their
// edit of its listing. One thread may call Apply() while any number read, without locks: a slot's
// hash and edit are written before the control byte that makes them visible.
class ChangeTable {
 public:
  // Creates a table with room for `hashes` entries in total, and copies `smaller` unless it is
  // null.
  ChangeTable(size_t hashes, const ChangeTable* smaller);

  size_t size() const { return size_; }
  size_t capacity() const { return controls_.size() / 2; }

  // Requires room for all of the hashes. With kNone, ordinary queries get the answer that they did.
  void Apply(ChangeKind kind, const ListingEdit& edit, std::span<const KeyHash> hashes);

  void Prefetch(KeyHash hash) const { __builtin_prefetch(&controls_[HomeOf(hash)]); }

  ChangeKind Find(KeyHash hash) const {
    return static_cast<ChangeKind>(Probe(hash).control & kKindBits);
  }

  // Returns null if the hash has no change. An edit lasts as long as the table.
  const ListingEdit* FindEdit(KeyHash hash) const {
    const Slot slot = Probe(hash);
    return slot.control == 0 ? nullptr : edits_[slot.index].load();
  }

  // Calls `visit(hash, kind, edit)` for at least the hashes that were set before this call.
  template <typename Visit>
  void ForEach(const Visit& visit) const {
    for (size_t i = 0; i < controls_.size(); ++i) {
      const uint8_t control = controls_[i].load(std::memory_order_acquire);
      if (control != 0)
        visit(hashes_[i], static_cast<ChangeKind>(control & kKindBits), *edits_[i].load());
    }
  }

  // The number of hashes whose edit has an addition.
  uint64_t added() const { return added_; }

  // The levels of all hashes that were set before this call.
  LevelSet levels() const;

  // Counts the batches of removals. It rises before any hash of the batch becomes visible.
  uint64_t removals() const { return removals_; }

 private:
  // A control byte is 0 in an empty slot. Otherwise it holds six bits of the hash above two bits of
  // ChangeKind. Most keys have no change, so their lookup reads a byte or two and no hash.
  static constexpr uint8_t kKindBits = 3;

  struct Slot {
    size_t index = 0;
    uint8_t control = 0;
  };

  // Never 0. The lowest byte is skipped, because it may be a level.
  static uint8_t TagOf(KeyHash hash) {
    return std::max<uint8_t>(static_cast<uint8_t>(hash.high >> 8 << 2), kKindBits + 1);
  }

  size_t HomeOf(KeyHash hash) const { return Mix(hash.low ^ seed_) & (controls_.size() - 1); }

  void Set(Slot slot, KeyHash hash, ChangeKind kind, const ListingEdit& edit);

  // Returns the slot that holds the hash, or the empty slot where it would be inserted.
  Slot Probe(KeyHash hash) const {
    const size_t mask = controls_.size() - 1;
    for (size_t index = HomeOf(hash);; index = (index + 1) & mask) {
      const uint8_t control = controls_[index].load(std::memory_order_acquire);
      if (control == 0 || ((control & ~kKindBits) == TagOf(hash) && hashes_[index] == hash)) {
        return {index, control};
      }
    }
  }

  // Random, because callers choose the keys and must not be able to force collisions.
  uint64_t seed_;
  std::vector<std::atomic<uint8_t>> controls_;
  std::vector<KeyHash> hashes_;
  std::vector<std::atomic<const ListingEdit*>> edits_;
  std::shared_ptr<EditPool> pool_;  // Shared with the smaller tables.
  size_t size_ = 0;
  std::array<std::atomic<uint64_t>, kLevels / 64> level_words_{};  // As in LevelSet.
  std::atomic<uint64_t> removals_ = 0;
  std::atomic<uint64_t> added_ = 0;
};

}  // namespace plbf

#endif  // PLBF_CORE_KEYS_CHANGE_TABLE_H_
