#include "core/bytes/frame.h"

#include <string>
#include <utility>

#include <fmt/format.h>

#include "core/status/status.h"

namespace plbf {
namespace {

absl::Status Read(FrameKind kind, ByteReader& reader,
                  const std::function<void(ByteReader&)>& read_body) {
  const uint64_t size = reader.remaining();
  if (size < kFrameBytes) return absl::DataLossError("it is truncated");
  std::string magic(kind.magic.size(), 0);
  reader.Bytes(magic);
  const uint8_t version = reader.Byte();
  const uint64_t stated_size = reader.Word();
  PLBF_RETURN_IF_ERROR(reader.status());
  if (magic != kind.magic) return absl::DataLossError("it has the wrong magic number");
  if (stated_size != size) {
    return absl::DataLossError(fmt::format("it has {} bytes, not {}", size, stated_size));
  }

  if (version >= 1 && version <= kind.version) {
    read_body(reader);
    reader.Require(reader.remaining() == kFrameTailBytes, "its length");
  } else {
    reader.Fail(absl::UnimplementedError(fmt::format(
        "it has format version {}, and this release reads only up to {}", version, kind.version)));
  }

  // Damage can cause any parse error, so a checksum mismatch takes precedence over a parse error.
  absl::Status parsed = reader.TakeStatus();
  if (absl::IsCancelled(parsed)) return parsed;
  reader.SkipUntil(kFrameTailBytes);
  const uint64_t checksum = reader.checksum();
  const uint64_t stated_checksum = reader.Word();
  PLBF_RETURN_IF_ERROR(reader.status());
  if (checksum != stated_checksum) return absl::DataLossError("its checksum does not match");
  return parsed;
}

}  // namespace

absl::Status WriteFrame(FrameKind kind, uint64_t body_bytes, ByteSink sink,
                        const std::function<absl::Status(ByteWriter&)>& write_body) {
  ByteWriter writer(std::move(sink));
  writer.Bytes(kind.magic);
  writer.Byte(kind.version);
  writer.Word(kFrameBytes + body_bytes);
  PLBF_RETURN_IF_ERROR(write_body(writer));
  if (writer.size() != kFrameHeadBytes + body_bytes) {
    return absl::InternalError(fmt::format("the {} did not have the planned length", kind.name));
  }
  writer.Word(writer.checksum());
  return writer.Finish();
}

absl::Status WriteFrame(FrameKind kind, ByteSink sink,
                        const std::function<void(ByteWriter&)>& write_body) {
  ByteWriter counter;
  write_body(counter);
  return WriteFrame(kind, counter.size(), std::move(sink), [&](ByteWriter& writer) {
    write_body(writer);
    return absl::OkStatus();
  });
}

absl::Status ReadFrame(FrameKind kind, ByteSource source, uint64_t size,
                       const std::function<void(ByteReader&)>& read_body) {
  ByteReader reader(std::move(source), size);
  const absl::Status status = Read(kind, reader, read_body);
  return WithContext(fmt::format("the {} {}", kind.name,
                                 absl::IsDataLoss(status) ? "is damaged" : "cannot be read"),
                     status);
}

}  // namespace plbf
