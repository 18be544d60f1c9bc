#include "server/cluster/blob_stream.h"

#include <charconv>
#include <cstddef>
#include <utility>

#include <fmt/format.h>

#include "core/bytes/byte_reader.h"
#include "core/status/status.h"
#include "server/cluster/envelope.h"

namespace plbf {
namespace {

// The store's chunk size. It is small enough not to delay events between the servers.
constexpr size_t kBytesPerMessage = size_t{128} << 10;
constexpr size_t kChunksPerPurge = 64;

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
  absl::Status written = PutParts(id, write, Parts::kAll, stop);
  // A partial blob is deleted at once, since it may have filled NATS, which stops the periodic
  // deletion.
  if (written.ok() || !absl::IsNotFound(Delete(id))) return written;
  return absl::UnavailableError(
      fmt::format("NATS has lost the stream {}; try again once a replica has restored it",
                  nats_.options().blob_stream()));
}

absl::Status BlobStream::Repair(uint64_t id, const BlobWriter& write, const std::stop_token& stop) {
  PLBF_ASSIGN_OR_RETURN(const auto link, nats_.Link(Nats::Purpose::kBlobs));
  // With this marker, a repair that is interrupted is begun again.
  PLBF_RETURN_IF_ERROR(PutPart(*link, SubjectOf(id, "lost"), "", Parts::kMissing));
  PLBF_RETURN_IF_ERROR(PutParts(id, write, Parts::kMissing, stop));
  return link->PurgeSubjects(nats_.options().blob_stream(), SubjectOf(id, "lost"));
}

absl::Status BlobStream::PutPart(NatsLink& link, const std::string& subject,
                                 std::string_view message, Parts parts) const {
  if (parts == Parts::kMissing) {
    absl::Status found = link.GetLast(nats_.options().blob_stream(), subject).status();
    if (!absl::IsNotFound(found)) return found;
  }
  return link.Publish(subject, message).status();
}

absl::Status BlobStream::PutParts(uint64_t id, const BlobWriter& write, Parts parts,
                                  const std::stop_token& stop) {
  const auto publish = [&](std::string_view part, std::string_view message) {
    PLBF_RETURN_IF_ERROR(CheckNotStopped(stop));
    return nats_.RetryWhileUnavailable(
        [&](NatsLink& link) { return PutPart(link, SubjectOf(id, part), message, parts); },
        Nats::Purpose::kBlobs, stop);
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

Blob BlobStream::Get(const BlobRef& blob) {
  const auto open = [this, id = blob.id()]() -> ByteSource {
    // A failure is kept, or a reader that asks again would take the skipped chunk for damage.
    return [this, id, index = uint64_t{0}, message = std::string(),
            failure = absl::Status()]() mutable -> absl::StatusOr<std::string_view> {
      PLBF_RETURN_IF_ERROR(failure);
      absl::StatusOr<std::string_view> chunk = ReadChunk(id, index++, message);
      failure = chunk.status();
      return chunk;
    };
  };
  return {blob.bytes(), open};
}

absl::StatusOr<std::string_view> BlobStream::ReadChunk(uint64_t id, uint64_t index,
                                                       std::string& message) {
  const auto read = [&](NatsLink& link) {
    absl::StatusOr<std::string> found =
        link.GetLast(nats_.options().blob_stream(), SubjectOf(id, std::to_string(index)));
    // Ask for a repair. If the blob was rightly deleted, the marker is soon deleted too.
    if (absl::IsNotFound(found.status()))
      PutPart(link, SubjectOf(id, "lost"), "", Parts::kMissing).IgnoreError();
    PLBF_ASSIGN_OR_RETURN(message, std::move(found));
    return absl::OkStatus();
  };
  PLBF_RETURN_IF_ERROR(nats_.RetryWhileUnavailable(read, Nats::Purpose::kBlobs));
  return UnwrapMessage(kChunkKind, ChunkName(id, index), message);
}

absl::StatusOr<BlobStream::Listing> BlobStream::List() {
  Listing listing;
  PLBF_ASSIGN_OR_RETURN(listing.all, ListMarked("here"));
  PLBF_ASSIGN_OR_RETURN(listing.reported_lost, ListMarked("lost"));
  listing.all.insert(listing.reported_lost.begin(), listing.reported_lost.end());
  return listing;
}

absl::StatusOr<std::set<uint64_t>> BlobStream::ListMarked(std::string_view marker) {
  const ClusterOptions& options = nats_.options();
  PLBF_ASSIGN_OR_RETURN(const auto link, nats_.Link(Nats::Purpose::kBlobs));
  PLBF_ASSIGN_OR_RETURN(
      const StreamState state,
      link->Describe(options.blob_stream(), options.Subject(fmt::format("blobs.*.{}", marker))));
  const size_t id_at = options.Subject("blobs.").size();
  std::set<uint64_t> ids;
  for (const std::string& subject : state.subjects) {
    uint64_t id = 0;
    std::from_chars(subject.data() + id_at, subject.data() + subject.size(), id, 16);
    ids.insert(id);
  }
  return ids;
}

absl::Status BlobStream::Delete(uint64_t id) {
  PLBF_ASSIGN_OR_RETURN(const auto link, nats_.Link(Nats::Purpose::kBlobs));
  const std::string stream = nats_.options().blob_stream();
  const std::string parts = SubjectOf(id, "*");
  // A purge blocks the stream for about 5 s a gigabyte, so a large blob is deleted in steps, from
  // its start.
  PLBF_ASSIGN_OR_RETURN(const StreamState state, link->Describe(stream, parts));
  size_t left = state.subjects.size();
  // A new marker keeps the rest listed if this is interrupted. A full NATS does not take it.
  if (left > kChunksPerPurge) link->Publish(SubjectOf(id, "here"), "").status().IgnoreError();
  while (left > kChunksPerPurge) {
    if (nats_.closed()) return absl::CancelledError("this daemon is stopping");
    left -= kChunksPerPurge;
    PLBF_RETURN_IF_ERROR(link->PurgeSubjects(stream, parts, /*keep=*/left));
  }
  return link->PurgeSubjects(stream, parts);
}

std::string BlobStream::SubjectOf(uint64_t id, std::string_view part) const {
  return nats_.options().Subject(fmt::format("blobs.{:016x}.{}", id, part));
}

}  // namespace plbf
