#include "core/bytes/blob.h"

#include <algorithm>
#include <string>
#include <utility>

#include "core/status/status.h"

namespace plbf {

ReadAt ReadAtOf(std::string_view bytes) {
  return [bytes](uint64_t offset, std::span<std::byte> out) {
    bytes.copy(reinterpret_cast<char*>(out.data()), out.size(), offset);
    return absl::OkStatus();
  };
}

Blob BlobAt(ReadAt read, uint64_t offset, uint64_t size) {
  const auto open = [read, offset, end = offset + size]() -> ByteSource {
    return [read, next = offset, end,
            chunk = std::string()]() mutable -> absl::StatusOr<std::string_view> {
      chunk.resize(std::min<uint64_t>(end - next, kChunkBytes));
      PLBF_RETURN_IF_ERROR(read(next, std::as_writable_bytes(std::span(chunk))));
      next += chunk.size();
      return chunk;
    };
  };
  const auto read_within = [read = std::move(read), offset](uint64_t at, std::span<std::byte> out) {
    return read(offset + at, out);
  };
  return {size, open, read_within};
}

absl::Status CopyBlob(const Blob& blob, const ByteSink& sink) {
  if (blob.size == 0) return absl::OkStatus();
  const ByteSource source = blob.open();
  for (uint64_t copied = 0; copied < blob.size;) {
    PLBF_ASSIGN_OR_RETURN(const std::string_view chunk, source());
    copied += chunk.size();
    if (chunk.empty() || copied > blob.size) {
      return absl::DataLossError("stored bytes do not have their stated length");
    }
    PLBF_RETURN_IF_ERROR(sink(chunk));
  }
  return absl::OkStatus();
}

}  // namespace plbf
