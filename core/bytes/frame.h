#ifndef PLBF_CORE_BYTES_FRAME_H_
#define PLBF_CORE_BYTES_FRAME_H_

// The envelope of everything that is stored or exported: a magic word, a format version, the
// length, a body, and a checksum.

#include <cstdint>
#include <functional>
#include <string_view>

#include <absl/status/status.h>

#include "core/bytes/byte_reader.h"
#include "core/bytes/byte_writer.h"

namespace plbf {

struct FrameKind {
  std::string_view magic;  // Four bytes.
  std::string_view name;   // For error messages.
  uint8_t version = 1;     // It is written with this version, and read in this one or any earlier.
};

inline constexpr uint64_t kFrameHeadBytes = 13;
inline constexpr uint64_t kFrameTailBytes = 8;
inline constexpr uint64_t kFrameBytes = kFrameHeadBytes + kFrameTailBytes;

// `write_body` must write exactly `body_bytes`.
absl::Status WriteFrame(FrameKind kind, uint64_t body_bytes, ByteSink sink,
                        const std::function<absl::Status(ByteWriter&)>& write_body);

// The same for a body that is in memory. It is written twice, first only to count its bytes.
absl::Status WriteFrame(FrameKind kind, ByteSink sink,
                        const std::function<void(ByteWriter&)>& write_body);

// Reads a frame of `size` bytes. Fails with kDataLoss if the frame is damaged, and with
// kUnimplemented if it is intact but from a newer release. The checksum comes last, so nothing that
// `read_body` saw may be used unless this call succeeds.
absl::Status ReadFrame(FrameKind kind, ByteSource source, uint64_t size,
                       const std::function<void(ByteReader&)>& read_body);

// The same, for a caller that takes the body in pieces.
class FrameReader {
 public:
  FrameReader(FrameKind kind, ByteSource source, uint64_t size);

  // It has already failed if the frame's head is wrong.
  ByteReader& body() { return reader_; }
  // Call it once, after the body has been read or has failed.
  absl::Status Finish();

 private:
  absl::Status ReadHead();
  absl::Status ReadTail();

  FrameKind kind_;
  ByteReader reader_;
  absl::Status head_;
};

// For use in `read_body`: true while the body has unread bytes and reading has not failed.
inline bool BodyHasMore(const ByteReader& reader) {
  return reader.remaining() > kFrameTailBytes && reader.status().ok();
}

}  // namespace plbf

#endif  // PLBF_CORE_BYTES_FRAME_H_
