#include "core/bytes/byte_writer.h"

namespace plbf {

ByteSink AppendTo(std::string& bytes) {
  return [&bytes](std::string_view chunk) {
    bytes += chunk;
    return absl::OkStatus();
  };
}

void ByteWriter::Bytes(std::string_view bytes) {
  size_ += bytes.size();
  while (sink_ && status_.ok() && !bytes.empty()) {
    const std::string_view piece = bytes.substr(0, kChunkBytes - chunk_.size());
    checksum_.Add(piece);
    chunk_.append(piece);
    bytes.remove_prefix(piece.size());
    if (chunk_.size() == kChunkBytes) Flush();
  }
}

void ByteWriter::Byte(uint8_t value) { Bytes({reinterpret_cast<const char*>(&value), 1}); }

void ByteWriter::Varint(uint64_t value) {
  for (; value >= 0x80; value >>= 7) Byte(static_cast<uint8_t>(value | 0x80));
  Byte(static_cast<uint8_t>(value));
}

void ByteWriter::Text(std::string_view text) {
  Varint(text.size());
  Bytes(text);
}

void ByteWriter::Bits(std::span<const uint64_t> words, uint64_t count) {
  Bytes({reinterpret_cast<const char*>(words.data()), (count + 7) / 8});
}

absl::Status ByteWriter::Finish() {
  if (!chunk_.empty()) Flush();
  return status_;
}

void ByteWriter::Flush() {
  status_ = sink_(chunk_);
  chunk_.clear();
}

}  // namespace plbf
