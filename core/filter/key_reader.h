#ifndef PLBF_CORE_FILTER_KEY_READER_H_
#define PLBF_CORE_FILTER_KEY_READER_H_

#include <algorithm>
#include <vector>

#include <absl/status/status.h>

#include "core/filter/record_set.h"
#include "core/filter/scorer.h"
#include "core/keys/key_hash.h"
#include "core/keys/listing.h"

namespace plbf {

// All that a version stores of one hash.
struct ListedKey {
  // Puts records that came from several places in order, and drops the redundant ones.
  void SortRecords(const Scorer& scorer) {
    if (records.size() < 2) return;
    std::sort(records.begin(), records.end());
    records.erase(std::unique(records.begin(), records.end()), records.end());
    // A stray record sorts first. It is redundant once the key's only possible score is known.
    if (!scorer.by_caller && records.size() > 1 && records.front().stray())
      records.erase(records.begin());
  }

  KeyHash hash;
  std::vector<Record> records;  // Empty exactly if the listing is.
  Listing listing;
};

// A version's keys, and the hashes that it remembers as removed, in ascending order.
class KeyReader {
 public:
  virtual ~KeyReader() = default;

  // Returns null at the end, or after a failure. The key is valid until the next call.
  virtual const ListedKey* Next() = 0;

  // Call it after the last key. The keys may be relied on only if it succeeds.
  virtual absl::Status Finish() = 0;
};

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_KEY_READER_H_
