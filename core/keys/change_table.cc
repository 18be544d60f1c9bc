#include "core/keys/change_table.h"

#include <algorithm>
#include <bit>
#include <cassert>
#include <memory>

#include "core/keys/new_id.h"

namespace plbf {

ChangeTable::ChangeTable(size_t hashes, const ChangeTable* smaller)
    : seed_(smaller != nullptr ? smaller->seed_ : NewId()),
      controls_(std::bit_ceil(2 * std::max<size_t>(hashes, 256))),
      hashes_(controls_.size()),
      edits_(controls_.size()),
      pool_(smaller != nullptr ? smaller->pool_ : std::make_shared<EditPool>()) {
  if (smaller == nullptr) return;
  smaller->ForEach([this](KeyHash hash, ChangeKind kind, const ListingEdit& edit) {
    Set(Probe(hash), hash, kind, edit);
  });
  added_ = smaller->added();
}

void ChangeTable::Apply(ChangeKind kind, const ListingEdit& edit, std::span<const KeyHash> hashes) {
  assert(size_ + hashes.size() <= capacity());
  if (!edit.addition) ++removals_;
  const ListingEdit* only_edit = pool_->Store(edit);
  uint64_t added = added_;
  for (const KeyHash hash : hashes) {
    const Slot slot = Probe(hash);
    const ListingEdit* before = slot.control == 0 ? nullptr : edits_[slot.index].load();
    const ListingEdit* after = before == nullptr ? only_edit : pool_->Store(before->Then(edit));
    if (before != nullptr && before->addition) --added;
    if (after->addition) ++added;
    const auto earlier_kind = static_cast<ChangeKind>(slot.control & kKindBits);
    Set(slot, hash, kind == ChangeKind::kNone ? earlier_kind : kind, *after);
  }
  added_ = added;
}

void ChangeTable::Set(Slot slot, KeyHash hash, ChangeKind kind, const ListingEdit& edit) {
  edits_[slot.index].store(&edit, std::memory_order_release);
  if (slot.control == 0) {
    hashes_[slot.index] = hash;
    ++size_;
    std::atomic<uint64_t>& word = level_words_[LevelOf(hash) / 64];
    const uint64_t bit = uint64_t{1} << (LevelOf(hash) % 64);
    if ((word & bit) == 0) word |= bit;
  }
  controls_[slot.index].store(TagOf(hash) | static_cast<uint8_t>(kind), std::memory_order_release);
}

LevelSet ChangeTable::levels() const {
  LevelSet levels;
  std::ranges::copy(level_words_, levels.words.begin());
  return levels;
}

}  // namespace plbf
