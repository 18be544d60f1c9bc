#include "core/changes/listing_file.h"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include <absl/functional/function_ref.h>

#include "core/bytes/byte_reader.h"
#include "core/bytes/checksum.h"
#include "core/filter/scratch.h"
#include "core/keys/names.h"
#include "core/status/status.h"

namespace plbf {
namespace {

constexpr FrameKind kSourcesFrame = {"PLBS", "list of sources"};
constexpr FrameKind kListingsFrame = {"PLBL", "list of the keys' sources"};

void WriteSource(const SourceInfo& source, ByteWriter& writer) {
  writer.Text(source.name);
  writer.Varint(source.key_count);
  writer.Word(MicrosOf(source.build_time));
}

SourceInfo ReadSource(ByteReader& reader) {
  SourceInfo source = {reader.Text(kMaxNameBytes), reader.Varint(),
                       TimeOfMicros(static_cast<Micros>(reader.Word()))};
  reader.Require(ValidateName("source", source.name).ok(), "a source's name");
  return source;
}

}  // namespace

absl::Status WriteSources(const Sources& sources, ByteSink sink) {
  return WriteFrame(kSourcesFrame, std::move(sink), [&](ByteWriter& writer) {
    writer.Varint(sources.built.size());
    for (const SourceInfo& source : sources.built) WriteSource(source, writer);
    WriteSource(sources.added, writer);
    writer.Word(sources.first_expiry);
  });
}

absl::StatusOr<Sources> ReadSources(const Blob& blob) {
  Sources sources;
  PLBF_RETURN_IF_ERROR(ReadFrame(kSourcesFrame, blob.open(), blob.size, [&](ByteReader& reader) {
    for (uint64_t left = reader.Varint(0, kMaxSources, "the number of sources"); left > 0; --left) {
      SourceInfo source = ReadSource(reader);
      reader.Require(source.name != kAddedSource && sources.Find(source.name) == 0,
                     "a source's name");
      sources.built.push_back(std::move(source));
    }
    sources.added = ReadSource(reader);
    reader.Require(sources.added.name == kAddedSource, "the last source's name");
    sources.first_expiry = static_cast<Micros>(reader.Word());
  }));
  return sources;
}

absl::Status WriteListings(const ListingSet& listings, ByteSink sink) {
  const Scratch& pages = listings.pages();
  if (pages.size() == 0) return absl::OkStatus();
  const Blob body = BlobAt(std::bind_front(&Scratch::Read, &pages), 0, pages.size());
  return WriteFrame(kListingsFrame, body.size, std::move(sink), [&](ByteWriter& writer) {
    return CopyBlob(body, [&](std::string_view chunk) {
      writer.Bytes(chunk);
      return writer.status();
    });
  });
}

ListingReader::ListingReader(const Blob& blob) : size_(blob.size) {
  if (size_ > 0) frame_ = std::make_unique<FrameReader>(kListingsFrame, blob.open(), size_);
}

bool ListingReader::NextPage() {
  if (!frame_ || !BodyHasMore(frame_->body())) return false;
  ByteReader& reader = frame_->body();
  const uint64_t length = reader.Word();
  bytes_.resize(length <= std::min<uint64_t>(ListingPage::kMaxBytes, reader.remaining()) ? length
                                                                                         : 0);
  reader.Bytes(bytes_);
  reader.Require(page_.Parse(bytes_) && (!last_hash_ || *last_hash_ < page_.hashes().front()),
                 "a page");
  if (!reader.status().ok()) return false;
  last_hash_ = page_.hashes().back();
  return true;
}

absl::StatusOr<ListingPages> ListingPages::Of(const Blob& listings) {
  ListingPages index;
  ListingReader reader(listings);
  while (reader.NextPage()) {
    index.pages_.push_back({reader.page().hashes().front(), reader.page_offset(),
                            reader.page_bytes().size(), ChecksumOf(reader.page_bytes())});
  }
  PLBF_RETURN_IF_ERROR(reader.Finish());
  return index;
}

absl::Status ListingPages::Find(const ReadAt& read, std::span<const KeyHash> hashes,
                                absl::FunctionRef<void(size_t, const Listing&)> found) const {
  std::string bytes;
  ListingPage page;
  const Page* last_read = nullptr;
  for (size_t i = 0; i < hashes.size(); ++i) {
    const auto after = std::ranges::upper_bound(pages_, hashes[i], std::less(), &Page::first);
    if (after == pages_.begin()) continue;
    const Page& wanted = *(after - 1);
    if (std::exchange(last_read, &wanted) != &wanted) {
      bytes.resize(wanted.bytes);
      PLBF_RETURN_IF_ERROR(read(wanted.offset, std::as_writable_bytes(std::span(bytes))));
      if (ChecksumOf(bytes) != wanted.checksum || !page.Parse(bytes))
        return absl::DataLossError("a page of the keys' sources does not match its checksum");
    }
    const auto place = std::ranges::lower_bound(page.hashes(), hashes[i], std::less());
    if (place != page.hashes().end() && *place == hashes[i])
      found(i, page.listing(place - page.hashes().begin()));
  }
  return absl::OkStatus();
}

}  // namespace plbf
