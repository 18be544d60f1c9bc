#ifndef PLBF_CORE_FILTER_LISTING_SET_H_
#define PLBF_CORE_FILTER_LISTING_SET_H_

#include <memory>
#include <string>

#include <absl/status/status.h>

#include "core/filter/listing_page.h"
#include "core/filter/scratch.h"
#include "core/keys/key_hash.h"
#include "core/keys/listing.h"

namespace plbf {

// Counts the keys of each source, and keeps the listings that are not the usual one in scratch
// space, as pages that each follow their length.
class ListingSet {
 public:
  // Only the built sources' names and times are used.
  ListingSet(Sources sources, std::unique_ptr<Scratch> scratch);

  // Call it for each key, and for each hash that was removed from a source, in ascending order.
  absl::Status Add(KeyHash hash, const Listing& listing) {
    if (listing != kUsualListing) return AddUnusual(hash, listing);
    ++sources_.built.front().key_count;
    return absl::OkStatus();
  }

  // Call it after the last key.
  absl::Status Flush();

  const Sources& sources() const { return sources_; }
  const Scratch& pages() const { return *pages_; }

 private:
  absl::Status AddUnusual(KeyHash hash, const Listing& listing);
  void EndPage();

  Sources sources_;
  std::unique_ptr<Scratch> pages_;
  ListingPage::Builder page_;
  std::string unwritten_;
};

}  // namespace plbf

#endif  // PLBF_CORE_FILTER_LISTING_SET_H_
