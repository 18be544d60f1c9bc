#include "core/changes/record_pages.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <limits>
#include <string>
#include <string_view>
#include <utility>

#include <fmt/format.h>

#include "core/bytes/byte_reader.h"
#include "core/bytes/checksum.h"
#include "core/bytes/frame.h"
#include "core/changes/record_file.h"
#include "core/filter/record_set.h"
#include "core/status/status.h"

namespace plbf {
namespace {

constexpr FrameKind kPagesFrame = {"PLBI", "index of the records"};
constexpr uint64_t kPageEntries = 256;

uint64_t PageCount(uint64_t entries) { return (entries + kPageEntries - 1) / kPageEntries; }

}  // namespace

struct RecordPages::Buffer {
  size_t page = std::numeric_limits<size_t>::max();
  size_t entries = 0;
  std::array<std::byte, kPageEntries * sizeof(Record)> bytes;
};

RecordPages::RecordPages(uint64_t offset, size_t entry_bytes, uint64_t records_bytes)
    : offset_(offset), entry_bytes_(entry_bytes), entries_(RecordCount(records_bytes)) {}

absl::StatusOr<RecordPages> RecordPages::OfRecords(const Blob& records) {
  RecordPages pages(kFrameHeadBytes, sizeof(Record), records.size);
  PLBF_RETURN_IF_ERROR(pages.AddPages(records, [](std::string_view) { return absl::OkStatus(); }));
  return pages;
}

absl::Status RecordPages::WriteIndex(const Blob& records, const ByteSink& sink) {
  RecordPages index(0, sizeof(KeyHash), records.size);
  PLBF_RETURN_IF_ERROR(index.AddPages(records, sink));
  return WriteFrame(kPagesFrame, sink,
                    [&](ByteWriter& writer) { writer.Array(std::span(index.pages_)); });
}

uint64_t RecordPages::IndexBytes(uint64_t records_bytes) {
  const uint64_t entries = RecordCount(records_bytes);
  return entries * sizeof(KeyHash) + kFrameBytes + PageCount(entries) * sizeof(Page);
}

absl::StatusOr<RecordPages> RecordPages::OfIndex(const ReadAt& read, uint64_t records_bytes) {
  RecordPages index(0, sizeof(KeyHash), records_bytes);
  index.pages_.resize(PageCount(index.entries_));
  const uint64_t offset = index.entries_ * sizeof(KeyHash);
  const Blob frame = BlobAt(read, offset, IndexBytes(records_bytes) - offset);
  PLBF_RETURN_IF_ERROR(ReadFrame(kPagesFrame, frame.open(), frame.size, [&](ByteReader& reader) {
    reader.Array(std::span(index.pages_));
  }));
  return index;
}

absl::Status RecordPages::AddPages(const Blob& records, const ByteSink& sink) {
  pages_.reserve(PageCount(entries_));
  std::string page(kPageEntries * entry_bytes_, 0);
  size_t filled = 0;
  uint64_t left = entries_;
  return ReadRecords(records, [&](std::span<const Record> run) {
    for (const Record& record : run) {
      if (filled == 0) pages_.push_back({record.hash.high});
      std::memcpy(&page[filled], &record, entry_bytes_);
      filled += entry_bytes_;
      if (--left > 0 && filled < page.size()) continue;
      const std::string_view bytes(page.data(), std::exchange(filled, 0));
      pages_.back().checksum = ChecksumOf(bytes);
      PLBF_RETURN_IF_ERROR(sink(bytes));
    }
    return absl::OkStatus();
  });
}

absl::Status RecordPages::Confirm(const ReadAt& read, std::span<const KeyHash> hashes,
                                  std::span<uint8_t> answers) const {
  std::vector<size_t> to_look_up;
  for (size_t i = 0; i < answers.size(); ++i) {
    if (answers[i] != 0) to_look_up.push_back(i);
  }
  // In this order, hashes that share a page also share its read.
  std::ranges::sort(to_look_up, {}, [&](size_t i) { return hashes[i].high; });
  Buffer buffer;
  for (const size_t i : to_look_up) {
    PLBF_ASSIGN_OR_RETURN(const bool found, Contains(read, hashes[i], buffer));
    answers[i] = found ? 1 : 0;
  }
  return absl::OkStatus();
}

absl::StatusOr<bool> RecordPages::Contains(const ReadAt& read, KeyHash hash, Buffer& buffer) const {
  const auto hash_at = [&](size_t entry) {
    KeyHash stored;
    std::memcpy(&stored, &buffer.bytes[entry * entry_bytes_], sizeof(stored));
    return stored;
  };
  // Hashes with the same high half may span several pages, so the search goes back from the last.
  size_t page = std::ranges::upper_bound(pages_, hash.high, {}, &Page::first_high) - pages_.begin();
  while (page-- > 0) {
    PLBF_RETURN_IF_ERROR(ReadPage(read, page, buffer));
    if (hash < hash_at(0)) continue;
    size_t low = 0;
    for (size_t high = buffer.entries; high - low > 1;) {
      const size_t middle = (low + high) / 2;
      if (hash < hash_at(middle)) {
        high = middle;
      } else {
        low = middle;
      }
    }
    return hash_at(low) == hash;
  }
  return false;
}

absl::Status RecordPages::ReadPage(const ReadAt& read, size_t page, Buffer& buffer) const {
  if (buffer.page == page) return absl::OkStatus();
  const uint64_t first = page * kPageEntries;
  buffer.entries = std::min(kPageEntries, entries_ - first);
  const std::span bytes = std::span(buffer.bytes).first(buffer.entries * entry_bytes_);
  PLBF_RETURN_IF_ERROR(read(offset_ + first * entry_bytes_, bytes));
  if (ChecksumOf({reinterpret_cast<const char*>(bytes.data()), bytes.size()}) !=
      pages_[page].checksum) {
    return absl::DataLossError(
        fmt::format("page {} of the keys' hashes does not match its checksum", page));
  }
  buffer.page = page;
  return absl::OkStatus();
}

}  // namespace plbf
