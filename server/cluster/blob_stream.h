#ifndef PLBF_SERVER_CLUSTER_BLOB_STREAM_H_
#define PLBF_SERVER_CLUSTER_BLOB_STREAM_H_

#include <cstdint>
#include <set>
#include <stop_token>
#include <string>
#include <string_view>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/bytes/blob.h"
#include "server/cluster/cluster_options.h"
#include "server/cluster/nats.h"
#include "server/cluster/nats_link.h"
#include "server/store/metadata.h"
#include "server/store/remote_blobs.h"

namespace plbf {

// Blobs in a NATS stream. NAME.blobs.ID.0, .1 and so on are the chunks. NAME.blobs.ID.here is an
// empty marker, so that the blobs can be listed without their chunks. A reader that misses a chunk
// adds the marker NAME.blobs.ID.lost, so that a replica with a copy can repair the blob.
class BlobStream final : public RemoteBlobs {
 public:
  struct Listing {
    bool Lacks(const BlobRef& blob) const {
      return blob.bytes() > 0 && (!all.contains(blob.id()) || reported_lost.contains(blob.id()));
    }

    std::set<uint64_t> all;  // Includes incomplete blobs.
    std::set<uint64_t> reported_lost;
  };

  explicit BlobStream(Nats& nats) : nats_(nats) {}

  static StreamSpec SpecFor(const ClusterOptions& options);

  absl::Status Put(uint64_t id, const BlobWriter& write, const std::stop_token& stop) override;
  Blob Get(const BlobRef& blob) override;
  bool keeps_copies() const override { return true; }

  absl::Status Delete(uint64_t id) override;

  // Fails with kNotFound if there is no stream.
  absl::StatusOr<Listing> List();
  // Like Put(), but stores only the chunks that are missing.
  absl::Status Repair(uint64_t id, const BlobWriter& write, const std::stop_token& stop);

 private:
  enum class Parts { kAll, kMissing };

  absl::Status PutParts(uint64_t id, const BlobWriter& write, Parts parts,
                        const std::stop_token& stop);
  absl::Status PutPart(NatsLink& link, const std::string& subject, std::string_view message,
                       Parts parts) const;
  absl::StatusOr<std::set<uint64_t>> ListMarked(std::string_view marker);
  std::string SubjectOf(uint64_t id, std::string_view part) const;
  absl::StatusOr<std::string_view> ReadChunk(uint64_t id, uint64_t index, std::string& message);

  Nats& nats_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_CLUSTER_BLOB_STREAM_H_
