#ifndef PLBF_CORE_BACKUP_RIBBON_H_
#define PLBF_CORE_BACKUP_RIBBON_H_

#include <cstdint>
#include <vector>

#include "core/bytes/byte_reader.h"
#include "core/bytes/byte_writer.h"
#include "core/keys/key_hash.h"

namespace plbf {

// A solved ribbon of one width (ribbon_layout.h). Made by RibbonSolver, or read.
class Ribbon {
 public:
  // Width 0: stores nothing, and lets everything through.
  Ribbon() = default;

  bool MayContain(KeyHash hash) const;

  // The width is left to the caller to store.
  void Write(ByteWriter& writer) const;
  static Ribbon Read(uint64_t width, ByteReader& reader);

 private:
  friend class RibbonSolver;

  struct Layer {
    uint64_t starts = 0;
    uint64_t first_start = 0;
    uint64_t first_bucket = 0;
  };

  void AddLayer(uint64_t starts);
  uint64_t total_starts() const;
  uint64_t total_buckets() const;
  uint64_t last_start_slot() const;
  // Enough for a query at the last start to read its two blocks.
  uint64_t words_in_memory() const;

  uint64_t width_ = 0;
  std::vector<Layer> layers_;
  std::vector<uint64_t> bump_codes_;  // 2 bits a bucket.
  uint64_t slots_ = 0;                // All from here on are zero.
  // Blocks of 64 slots, each `width_` words: word j holds bit j of every slot. A query reads two
  // neighbouring blocks, which is one run of memory.
  std::vector<uint64_t> words_;
};

}  // namespace plbf

#endif  // PLBF_CORE_BACKUP_RIBBON_H_
