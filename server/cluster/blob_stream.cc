#include "server/cluster/blob_stream.h"

#include <charconv>
#include <cstddef>

#include <fmt/format.h>

#include "core/bytes/byte_reader.h"
#include "core/status/status.h"
#include "server/cluster/envelope.h"

namespace plbf {
namespace {

// The store's chunk size. It is small enough not to delay events on the same connection.
constexpr size_t kBytesPerMessage = size_t{128} << 10;

std::string ChunkName(uint64_t id, uint64_t index) { return fmt::format("{:016x}.{}", id, index); }

}  // namespace

StreamSpec BlobStream::SpecFor(const ClusterOptions& options) {
  return {.name = options.blob_stream(),
          .subject = options.Subject("blobs.>"),
          .read_anywhere = true,
          .copies = options.copies,
          .max_bytes = options.max_blob_bytes};
}

absl::Status BlobStream::Put(uint64_t id, const BlobWriter& write, const std::stop_token& stop) {
  absl::Status written = PutChunks(id, write, stop);
  // The blob may have filled NATS, and the periodic deletion cannot work in a full NATS.
  if (!written.ok()) Delete(id).IgnoreError();
  return written;
}

absl::Status BlobStream::PutChunks(uint64_t id, const BlobWriter& write,
                                   const std::stop_token& stop) {
  const auto publish = [&](std::string_view part, std::string_view message) {
    PLBF_RETURN_IF_ERROR(CheckNotStopped(stop));
    return nats_.RetryWhileUnavailable(
        [&](NatsLink& link) { return link.Publish(SubjectOf(id, part), message).status(); }, stop);
  };

  uint64_t index = 0;
  PLBF_RETURN_IF_ERROR(publish("here", ""));
  const absl::Status written = write([&](std::string_view chunk) {
    for (size_t at = 0; at < chunk.size(); at += kBytesPerMessage, ++index) {
      PLBF_RETURN_IF_ERROR(publish(
          std::to_string(index),
          WrapMessage(kChunkKind, ChunkName(id, index), chunk.substr(at, kBytesPerMessage))));
    }

    return absl::OkStatus();
  });
  PLBF_RETURN_IF_ERROR(written);
  // If this daemon was taken for dead meanwhile, the marker was deleted, but not the later chunks.
  return publish("here", "");
}

Blob BlobStream::Get(BlobRef blob) {
  const auto open = [this, id = blob.id]() -> ByteSource {
    // A failure is kept, or a reader that asks again would take the skipped chunk for damage.
    return [this, id, index = uint64_t{0}, message = std::string(),
            failure = absl::Status()]() mutable -> absl::StatusOr<std::string_view> {
      PLBF_RETURN_IF_ERROR(failure);
      absl::StatusOr<std::string_view> chunk = ReadChunk(id, index++, message);
      failure = chunk.status();
      return chunk;
    };
  };
  return {blob.bytes, open};
}

absl::StatusOr<std::string_view> BlobStream::ReadChunk(uint64_t id, uint64_t index,
                                                       std::string& message) {
  PLBF_RETURN_IF_ERROR(nats_.RetryWhileUnavailable([&](NatsLink& link) {
    PLBF_ASSIGN_OR_RETURN(
        message, link.GetLast(nats_.options().blob_stream(), SubjectOf(id, std::to_string(index))));
    return absl::OkStatus();
  }));
  return UnwrapMessage(kChunkKind, ChunkName(id, index), message);
}

absl::StatusOr<std::vector<uint64_t>> BlobStream::List() {
  const ClusterOptions& options = nats_.options();
  PLBF_ASSIGN_OR_RETURN(const auto link, nats_.Link());
  PLBF_ASSIGN_OR_RETURN(const StreamState state,
                        link->Describe(options.blob_stream(), options.Subject("blobs.*.here")));
  const size_t id_at = options.Subject("blobs.").size();
  std::vector<uint64_t> ids;
  for (const std::string& subject : state.subjects) {
    std::from_chars(subject.data() + id_at, subject.data() + subject.size(), ids.emplace_back(),
                    16);
  }
  return ids;
}

absl::Status BlobStream::Delete(uint64_t id) {
  PLBF_ASSIGN_OR_RETURN(const auto link, nats_.Link());
  return link->PurgeSubjects(nats_.options().blob_stream(), SubjectOf(id, "*"));
}

std::string BlobStream::SubjectOf(uint64_t id, std::string_view part) const {
  return nats_.options().Subject(fmt::format("blobs.{:016x}.{}", id, part));
}

}  // namespace plbf
