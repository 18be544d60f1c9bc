#include "core/filter/listing_page.h"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string>
#include <string_view>

namespace plbf {
namespace {

// The note and the name of the adder follow.
struct RowHead {
  SourceSet sources = 0;
  SourceSet removed_from = 0;
  Micros add_time = 0;
  Micros expire_time = 0;  // 0 if there is no addition.
  uint32_t note_bytes = 0;
  uint32_t added_by_bytes = 0;
};
static_assert(sizeof(RowHead) == 40, "rows are stored as they lie in memory");

std::string_view TakeFront(size_t count, std::string_view& bytes) {
  const std::string_view front = bytes.substr(0, count);
  bytes.remove_prefix(front.size());
  return front;
}

std::optional<Listing> TakeRow(std::string_view& bytes) {
  RowHead head;
  if (bytes.size() < sizeof(head)) return std::nullopt;
  std::memcpy(&head, TakeFront(sizeof(head), bytes).data(), sizeof(head));
  if (std::max(head.note_bytes, head.added_by_bytes) > kMaxNoteBytes ||
      head.note_bytes + head.added_by_bytes > bytes.size()) {
    return std::nullopt;
  }
  const Addition addition = {head.add_time, head.expire_time, TakeFront(head.note_bytes, bytes),
                             TakeFront(head.added_by_bytes, bytes)};
  return Listing{head.sources, head.removed_from,
                 head.expire_time == 0 ? std::nullopt : std::optional(addition)};
}

}  // namespace

void ListingPage::Builder::Add(KeyHash hash, const Listing& listing) {
  const Addition addition = listing.addition.value_or(Addition{.expire_time = 0});
  const RowHead head = {listing.sources,
                        listing.removed_from,
                        addition.add_time,
                        addition.expire_time,
                        static_cast<uint32_t>(addition.note.size()),
                        static_cast<uint32_t>(addition.added_by.size())};
  const size_t row_start = rows_.size();
  rows_.append(reinterpret_cast<const char*>(&head), sizeof(head))
      .append(addition.note)
      .append(addition.added_by);
  const KeyHash digest = HashKey(std::string_view(rows_).substr(row_start));
  const size_t row = std::ranges::find(row_digests_, digest) - row_digests_.begin();
  if (row == row_digests_.size()) {
    row_digests_.push_back(digest);
  } else {
    rows_.resize(row_start);
  }
  hashes_.push_back(hash);
  row_indexes_.push_back(static_cast<char>(row));
}

std::string ListingPage::Builder::Take() {
  std::string bytes(1, static_cast<char>(hashes_.size()));
  bytes.append(reinterpret_cast<const char*>(hashes_.data()), hashes_.size() * sizeof(KeyHash))
      .append(row_indexes_)
      .append(rows_);
  hashes_.clear();
  row_indexes_.clear();
  rows_.clear();
  row_digests_.clear();
  return bytes;
}

bool ListingPage::Parse(std::string_view bytes) {
  const size_t keys = bytes.empty() ? 0 : static_cast<uint8_t>(TakeFront(1, bytes).front());
  if (keys == 0 || bytes.size() < keys * (sizeof(KeyHash) + 1)) return false;
  hashes_.resize(keys);
  std::memcpy(hashes_.data(), TakeFront(keys * sizeof(KeyHash), bytes).data(),
              keys * sizeof(KeyHash));
  row_indexes_ = TakeFront(keys, bytes);
  for (rows_.clear(); !bytes.empty();) {
    const std::optional<Listing> row = TakeRow(bytes);
    if (!row) return false;
    rows_.push_back(*row);
  }
  const auto out_of_order = [](KeyHash first, KeyHash second) { return !(first < second); };
  return std::ranges::all_of(row_indexes_, [&](uint8_t row) { return row < rows_.size(); }) &&
         std::ranges::adjacent_find(hashes_, out_of_order) == hashes_.end();
}

}  // namespace plbf
