#include "core/keys/change_table.h"

#include <algorithm>
#include <bit>
#include <cassert>

#include "core/keys/new_id.h"

namespace plbf {

ChangeTable::ChangeTable(size_t hashes, const ChangeTable* smaller)
    : seed_(smaller != nullptr ? smaller->seed_ : NewId()),
      controls_(std::bit_ceil(2 * std::max<size_t>(hashes, 256))),
      hashes_(controls_.size()) {
  for (size_t i = 0; smaller != nullptr && i < smaller->controls_.size(); ++i) {
    const uint8_t control = smaller->controls_[i].load(std::memory_order_relaxed);
    if (control != 0) Set(smaller->hashes_[i], static_cast<ChangeKind>(control & kKindBits));
  }
}

void ChangeTable::Apply(ChangeKind kind, std::span<const KeyHash> hashes) {
  assert(size_ + hashes.size() <= capacity());
  if (kind == ChangeKind::kRemove) ++removals_;
  for (const KeyHash hash : hashes) Set(hash, kind);
}

void ChangeTable::Set(KeyHash hash, ChangeKind kind) {
  const Slot slot = Probe(hash);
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
