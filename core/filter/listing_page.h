#ifndef PLBF_CORE_FILTER_LISTING_PAGE_H_
#define PLBF_CORE_FILTER_LISTING_PAGE_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/keys/key_hash.h"
#include "core/keys/listing.h"

namespace plbf {

// A few keys' listings, which is the unit in which they are stored and read. Keys with the same
// listing share a row. docs/snapshot-format.md describes the bytes.
class ListingPage {
 public:
  static constexpr size_t kMaxKeys = 128;
  static constexpr size_t kMaxBytes = size_t{1} << 18;

  class Builder {
   public:
    bool empty() const { return hashes_.empty(); }
    bool full() const { return hashes_.size() == kMaxKeys; }

    // The hashes must ascend.
    void Add(KeyHash hash, const Listing& listing);

    // Returns the page's bytes, and begins the next page.
    std::string Take();

   private:
    std::vector<KeyHash> hashes_;
    std::string row_indexes_;
    std::string rows_;
    std::vector<KeyHash> row_digests_;
  };

  // Returns false if the bytes are not a page. They must outlive the listings.
  bool Parse(std::string_view bytes);

  std::span<const KeyHash> hashes() const { return hashes_; }
  const Listing& listing(size_t i) const { return rows_[static_cast<uint8_t>(row_indexes_[i])]; }

 private:
  std::vector<KeyHash> hashes_;
  std::string_view row_indexes_;
  std::vector<Listing> rows_;
};

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_LISTING_PAGE_H_
