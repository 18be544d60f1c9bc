#include "server/cluster/blob_stream.h"

#include <charconv>
#include <cstddef>
#include <cstdint>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <fmt/format.h>

#include "core/bytes/byte_reader.h"
#include "core/status/status.h"
#include "server/cluster/envelope.h"

namespace plbf {
namespace {

// As in the store, and small enough not to hold the log up on the same connection.
constexpr size_t kBytesPerMessage = size_t{128} << 10;

std::string PlaceOf(uint64_t id, uint64_t index) { return fmt::format("{:016x}.{}", id, index); }

}  // namespace

StreamSpec BlobStream::SpecFor(const ClusterOptions& options) {
  return {.name = options.blob_stream(),
          .subject = options.Subject("blobs.>"),
          .read_anywhere = true,
          .copies = options.copies,
          .max_bytes = options.max_blob_bytes};
}

absl::StatusOr<uint64_t> BlobStream::Put(uint64_t id, const BlobWriter& write,
                                         const std::stop_token& stop) {
  absl::StatusOr<uint64_t> bytes = PutChunks(id, write, stop);
  // It may have filled NATS, and the housekeeper could not work then.
  if (!bytes.ok()) Delete(id).IgnoreError();
  return bytes;
}

absl::StatusOr<uint64_t> BlobStream::PutChunks(uint64_t id, const BlobWriter& write,
                                               const std::stop_token& stop) {
  const auto publish = [&](std::string_view part, std::string_view message) {
    PLBF_RETURN_IF_ERROR(CheckNotStopped(stop));
    return nats_.Persist(
        [&](NatsLink& link) { return link.Publish(SubjectOf(id, part), message).status(); }, stop);
  };
  uint64_t bytes = 0;
  uint64_t index = 0;
  PLBF_RETURN_IF_ERROR(publish("here", ""));
  const absl::Status written = write([&](std::string_view chunk) {
    for (size_t at = 0; at < chunk.size(); at += kBytesPerMessage, ++index) {
      PLBF_RETURN_IF_ERROR(
          publish(std::to_string(index),
                  Seal(kChunkKind, PlaceOf(id, index), chunk.substr(at, kBytesPerMessage))));
    }
    bytes += chunk.size();
    return absl::OkStatus();
  });
  PLBF_RETURN_IF_ERROR(written);
  // If this daemon was taken for dead meanwhile, the first one was deleted, and the later chunks
  // not.
  PLBF_RETURN_IF_ERROR(publish("here", ""));
  return bytes;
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
  PLBF_RETURN_IF_ERROR(nats_.Persist([&](NatsLink& link) {
    PLBF_ASSIGN_OR_RETURN(
        message, link.GetLast(nats_.options().blob_stream(), SubjectOf(id, std::to_string(index))));
    return absl::OkStatus();
  }));
  return Unseal(kChunkKind, PlaceOf(id, index), message);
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
