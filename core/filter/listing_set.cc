#include "core/filter/listing_set.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <utility>

#include "core/bytes/byte_writer.h"

namespace plbf {

ListingSet::ListingSet(Sources sources, std::unique_ptr<Scratch> scratch)
    : sources_(std::move(sources)), pages_(std::move(scratch)) {
  for (SourceInfo& source : sources_.built) source.key_count = 0;
  sources_.added = Sources().added;
  sources_.first_expiry = kNoExpiry;
}

absl::Status ListingSet::AddUnusual(KeyHash hash, const Listing& listing) {
  ForEachSource(listing.sources, [&](size_t source) { ++sources_.built[source].key_count; });
  if (listing.addition) {
    ++sources_.added.key_count;
    sources_.added.build_time =
        std::max(sources_.added.build_time, TimeOfMicros(listing.addition->add_time));
    sources_.first_expiry = std::min(sources_.first_expiry, listing.addition->expire_time);
  }
  page_.Add(hash, listing);
  if (page_.full()) EndPage();
  return unwritten_.size() < kChunkBytes ? absl::OkStatus() : Flush();
}

void ListingSet::EndPage() {
  const std::string page = page_.Take();
  const auto length = std::bit_cast<std::array<char, 8>>(uint64_t{page.size()});
  unwritten_.append(length.data(), length.size()).append(page);
}

absl::Status ListingSet::Flush() {
  if (!page_.empty()) EndPage();
  const std::string bytes = std::exchange(unwritten_, {});
  return pages_->Append(std::as_bytes(std::span(bytes)));
}

}  // namespace plbf
