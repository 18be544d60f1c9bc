#ifndef PLBF_CORE_BYTES_BYTE_WRITER_H_
#define PLBF_CORE_BYTES_BYTE_WRITER_H_

#include <bit>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include <absl/status/status.h>

#include "core/bytes/checksum.h"

namespace plbf {

// Takes a stream of bytes, one chunk at a time.
using ByteSink = std::function<absl::Status(std::string_view chunk)>;

// Returns a sink that appends to `bytes`. `bytes` must outlive the sink.
ByteSink AppendTo(std::string& bytes);

inline constexpr size_t kChunkBytes = size_t{1} << 20;

constexpr uint64_t VarintBytes(uint64_t value) { return (std::bit_width(value | 1) + 6) / 7; }

// Writes little-endian values to a sink, in chunks of kChunkBytes; the last chunk may be shorter.
// After the sink fails, writes do nothing and Finish() returns the failure.
class ByteWriter {
 public:
  // Without a sink, the writer only counts bytes.
  explicit ByteWriter(ByteSink sink = nullptr) : sink_(std::move(sink)) {}

  void Bytes(std::string_view bytes);
  void Byte(uint8_t value);
  void Varint(uint64_t value);  // LEB128.
  void Word(uint64_t value) { Words({&value, 1}); }
  void Double(double value) { Word(std::bit_cast<uint64_t>(value)); }
  void Words(std::span<const uint64_t> words) { Bits(words, words.size() * 64); }
  void Text(std::string_view text);  // Writes the length, then the bytes.

  // Writes the in-memory bytes of the values. T must have no padding.
  template <typename T>
  void Array(std::span<T> values) {
    Bytes({reinterpret_cast<const char*>(values.data()), values.size_bytes()});
  }

  // Writes the first `count` bits of `words`, rounded up to a full byte.
  void Bits(std::span<const uint64_t> words, uint64_t count);

  uint64_t size() const { return size_; }
  uint64_t checksum() const { return checksum_.value(); }

  const absl::Status& status() const { return status_; }

  absl::Status Finish();

 private:
  void Flush();

  ByteSink sink_;
  std::string chunk_;
  uint64_t size_ = 0;
  Checksum checksum_;
  absl::Status status_;
};

// The number of bytes that `value.Write(writer)` writes.
template <typename T>
uint64_t StoredBytes(const T& value) {
  ByteWriter counter;
  value.Write(counter);
  return counter.size();
}

}  // namespace plbf

#endif  // PLBF_CORE_BYTES_BYTE_WRITER_H_
