#ifndef PLBF_CORE_BYTES_BLOB_H_
#define PLBF_CORE_BYTES_BLOB_H_

#include <cstdint>
#include <functional>
#include <span>
#include <string_view>

#include <absl/status/status.h>

#include "core/bytes/byte_reader.h"
#include "core/bytes/byte_writer.h"

namespace plbf {

// Fills `out` with the bytes from `offset` on.
using ReadAt = std::function<absl::Status(uint64_t offset, std::span<std::byte> out)>;

// Bytes that are stored elsewhere, and can be read from the start any number of times.
struct Blob {
  uint64_t size = 0;
  std::function<ByteSource()> open;
  ReadAt read;  // Counts from the blob's start. Only BlobAt() sets it.
};

// `bytes` must outlive the result.
ReadAt ReadAtOf(std::string_view bytes);

// Returns a blob of the `size` bytes from `offset` on.
Blob BlobAt(ReadAt read, uint64_t offset, uint64_t size);

// `bytes` must outlive the result.
inline Blob BlobOf(std::string_view bytes) { return BlobAt(ReadAtOf(bytes), 0, bytes.size()); }

// Fails with kDataLoss if the blob's length differs from `blob.size`.
absl::Status CopyBlob(const Blob& blob, const ByteSink& sink);

}  // namespace plbf

#endif  // PLBF_CORE_BYTES_BLOB_H_
