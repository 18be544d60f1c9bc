#ifndef PLBF_CORE_BYTES_BYTE_READER_H_
#define PLBF_CORE_BYTES_BYTE_READER_H_

#include <bit>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/bytes/checksum.h"

namespace plbf {

// Returns a stream's next chunk, which stays valid until the next call. An empty chunk marks the
// end.
using ByteSource = std::function<absl::StatusOr<std::string_view>()>;

// Returns a source with a single chunk. `bytes` must outlive the source.
ByteSource SourceOf(std::string_view bytes);

// Reads what ByteWriter wrote, and treats the input as untrusted. After the first failure every
// read returns zeros, so a parser needs to check status() only before it relies on the values.
class ByteReader {
 public:
  // Reads at most `size` bytes.
  ByteReader(ByteSource source, uint64_t size) : source_(std::move(source)), remaining_(size) {}

  void Bytes(std::span<char> out);
  uint8_t Byte();
  uint64_t Varint();
  // Fails unless the value is from `least` to `most`. `what` names the value in the error message.
  uint64_t Varint(uint64_t least, uint64_t most, std::string_view what);
  uint64_t Word();
  double Double() { return std::bit_cast<double>(Word()); }
  std::string Text(size_t max_bytes);

  template <typename T>
  void Array(std::span<T> out) {
    Bytes({reinterpret_cast<char*>(out.data()), out.size_bytes()});
  }

  // Reads `count` bits, and appends `spare_words` zero words. Allocates only if the stream is long
  // enough.
  std::vector<uint64_t> Bits(uint64_t count, size_t spare_words = 0);

  // Fails with kDataLoss unless `condition` holds. `what` names the value in the message.
  void Require(bool condition, std::string_view what);
  // Keeps the first failure.
  void Fail(absl::Status status) { status_.Update(std::move(status)); }
  // Skips bytes until `remaining` are left. Works even after a failure.
  void SkipUntil(uint64_t remaining);

  uint64_t remaining() const { return remaining_; }
  uint64_t checksum() const { return checksum_.value(); }
  const absl::Status& status() const { return status_; }
  // Returns the failure and clears it, so that reading can continue.
  absl::Status TakeStatus() { return std::exchange(status_, absl::OkStatus()); }

 private:
  // Consumes from 1 to `most` bytes, or none if the source has failed or ended.
  std::string_view Take(uint64_t most);

  ByteSource source_;
  std::string_view chunk_;
  uint64_t remaining_;
  Checksum checksum_;
  absl::Status status_;
};

}  // namespace plbf

#endif  // PLBF_CORE_BYTES_BYTE_READER_H_
