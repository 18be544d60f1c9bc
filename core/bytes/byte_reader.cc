#include "core/bytes/byte_reader.h"

#include <algorithm>
#include <string>

#include <fmt/format.h>

namespace plbf {

ByteSource SourceOf(std::string_view bytes) {
  return [bytes]() mutable { return std::exchange(bytes, {}); };
}

void ByteReader::Bytes(std::span<char> out) {
  Require(out.size() <= remaining_, "a length");
  while (status_.ok() && !out.empty()) {
    const std::string_view piece = Take(out.size());
    std::copy(piece.begin(), piece.end(), out.begin());
    out = out.subspan(piece.size());
  }
  std::fill(out.begin(), out.end(), 0);
}

uint8_t ByteReader::Byte() {
  char value = 0;
  Bytes({&value, 1});
  return static_cast<uint8_t>(value);
}

uint64_t ByteReader::Varint() {
  uint64_t value = 0;
  for (int shift = 0; shift < 64; shift += 7) {
    const uint8_t byte = Byte();
    value |= uint64_t{byte & 0x7fU} << shift;
    if (byte < 0x80) return value;
  }
  Require(false, "a number");
  return 0;
}

uint64_t ByteReader::Varint(uint64_t least, uint64_t most, std::string_view what) {
  const uint64_t value = Varint();
  Require(value >= least && value <= most, what);
  return status_.ok() ? value : 0;
}

uint64_t ByteReader::Word() {
  uint64_t value = 0;
  Bytes({reinterpret_cast<char*>(&value), sizeof(value)});
  return value;
}

std::string ByteReader::Text(size_t max_bytes) {
  std::string text(Varint(0, max_bytes, "a text's length"), 0);
  Bytes(text);
  return text;
}

std::vector<uint64_t> ByteReader::Bits(uint64_t count, size_t spare_words) {
  Require(count / 8 <= remaining_, "a length");
  if (!status_.ok()) return {};
  std::vector<uint64_t> words((count + 63) / 64 + spare_words);
  Bytes({reinterpret_cast<char*>(words.data()), (count + 7) / 8});
  return words;
}

void ByteReader::Require(bool condition, std::string_view what) {
  if (!condition) Fail(absl::DataLossError(fmt::format("{} is out of range", what)));
}

void ByteReader::SkipUntil(uint64_t remaining) {
  while (remaining_ > remaining && !Take(remaining_ - remaining).empty()) {
  }
}

std::string_view ByteReader::Take(uint64_t most) {
  if (chunk_.empty()) {
    const absl::StatusOr<std::string_view> next = source_();
    if (!next.ok() || next->empty()) {
      Fail(next.ok() ? absl::DataLossError("it is truncated") : next.status());
      return {};
    }
    chunk_ = *next;
  }
  const std::string_view piece = chunk_.substr(0, most);
  chunk_.remove_prefix(piece.size());
  remaining_ -= piece.size();
  checksum_.Add(piece);
  return piece;
}

}  // namespace plbf
