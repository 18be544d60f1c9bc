#include "core/bytes/frame.h"

#include <string>
#include <utility>

#include <fmt/format.h>

#include "core/status/status.h"

namespace plbf {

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
  FrameReader frame(kind, std::move(source), size);
  if (frame.body().status().ok()) read_body(frame.body());
  return frame.Finish();
}

FrameReader::FrameReader(FrameKind kind, ByteSource source, uint64_t size)
    : kind_(kind), reader_(std::move(source), size), head_(ReadHead()) {
  reader_.Fail(head_);
}

absl::Status FrameReader::ReadHead() {
  const uint64_t size = reader_.remaining();
  if (size < kFrameBytes) return absl::DataLossError("it is truncated");
  std::string magic(kind_.magic.size(), 0);
  reader_.Bytes(magic);
  const uint8_t version = reader_.Byte();
  const uint64_t stated_size = reader_.Word();
  PLBF_RETURN_IF_ERROR(reader_.status());
  if (magic != kind_.magic) return absl::DataLossError("it has the wrong magic number");
  if (stated_size != size) {
    return absl::DataLossError(fmt::format("it has {} bytes, not {}", size, stated_size));
  }
  // This is left to the body, since the version may only be damaged.
  if (version < 1 || version > kind_.version) {
    reader_.Fail(absl::UnimplementedError(fmt::format(
        "it has format version {}, and this release reads only up to {}", version, kind_.version)));
  }
  return absl::OkStatus();
}

absl::Status FrameReader::ReadTail() {
  reader_.Require(reader_.remaining() == kFrameTailBytes, "its length");
  // Damage can cause any parse error, so a checksum mismatch takes precedence over a parse error.
  absl::Status parsed = reader_.TakeStatus();
  if (absl::IsCancelled(parsed)) return parsed;
  reader_.SkipUntil(kFrameTailBytes);
  const uint64_t checksum = reader_.checksum();
  const uint64_t stated_checksum = reader_.Word();
  PLBF_RETURN_IF_ERROR(reader_.status());
  if (checksum != stated_checksum) return absl::DataLossError("its checksum does not match");
  return parsed;
}

absl::Status FrameReader::Finish() {
  const absl::Status status = head_.ok() ? ReadTail() : head_;
  return WithContext(fmt::format("the {} {}", kind_.name,
                                 absl::IsDataLoss(status) ? "is damaged" : "cannot be read"),
                     status);
}

}  // namespace plbf
