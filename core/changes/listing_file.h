// Reads and writes a version's sources, and its keys' listings, each as a frame.

#ifndef PLBF_CORE_CHANGES_LISTING_FILE_H_
#define PLBF_CORE_CHANGES_LISTING_FILE_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <absl/functional/function_ref.h>
#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/bytes/blob.h"
#include "core/bytes/byte_writer.h"
#include "core/bytes/frame.h"
#include "core/filter/listing_page.h"
#include "core/filter/listing_set.h"
#include "core/keys/key_hash.h"
#include "core/keys/listing.h"

namespace plbf {

absl::Status WriteSources(const Sources& sources, ByteSink sink);
absl::StatusOr<Sources> ReadSources(const Blob& blob);

// Writes nothing if all keys have the usual listing.
absl::Status WriteListings(const ListingSet& listings, ByteSink sink);

// Reads a frame of listings in order. An empty blob holds none.
class ListingReader {
 public:
  explicit ListingReader(const Blob& blob);

  // Returns false at the end, or after a failure.
  bool NextPage();

  // These are valid until the next call of NextPage(), and may be used only if Finish() succeeds.
  const ListingPage& page() const { return page_; }
  std::string_view page_bytes() const { return bytes_; }
  uint64_t page_offset() const { return size_ - frame_->body().remaining() - bytes_.size(); }

  absl::Status Finish() { return frame_ ? frame_->Finish() : absl::OkStatus(); }

 private:
  uint64_t size_;
  std::unique_ptr<FrameReader> frame_;
  std::string bytes_;
  ListingPage page_;
  std::optional<KeyHash> last_hash_;
};

// Finds a hash in a frame of listings with one small read. Immutable.
class ListingPages {
 public:
  // Reads and checks the whole frame.
  static absl::StatusOr<ListingPages> Of(const Blob& listings);

  // See StoredKeys::FindListings(). The offsets that it reads count from the frame's start.
  absl::Status Find(const ReadAt& read, std::span<const KeyHash> hashes,
                    absl::FunctionRef<void(size_t, const Listing&)> found) const;

 private:
  struct Page {
    KeyHash first;
    uint64_t offset = 0;
    uint64_t bytes = 0;
    uint64_t checksum = 0;
  };

  std::vector<Page> pages_;
};

}  // namespace plbf

#endif  // PLBF_CORE_CHANGES_LISTING_FILE_H_
