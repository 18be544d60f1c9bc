#ifndef PLBF_SERVER_CLUSTER_BLOB_STREAM_H_
#define PLBF_SERVER_CLUSTER_BLOB_STREAM_H_

#include <cstdint>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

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
// empty marker, so that the blobs can be listed without their chunks.
class BlobStream final : public RemoteBlobs {
 public:
  explicit BlobStream(Nats& nats) : nats_(nats) {}

  static StreamSpec SpecFor(const ClusterOptions& options);

  absl::Status Put(uint64_t id, const BlobWriter& write, const std::stop_token& stop) override;
  Blob Get(BlobRef blob) override;
  bool keeps_copies() const override { return true; }

  // Includes incomplete blobs.
  absl::StatusOr<std::vector<uint64_t>> List();
  absl::Status Delete(uint64_t id);

 private:
  absl::Status PutChunks(uint64_t id, const BlobWriter& write, const std::stop_token& stop);
  std::string SubjectOf(uint64_t id, std::string_view part) const;
  absl::StatusOr<std::string_view> ReadChunk(uint64_t id, uint64_t index, std::string& message);

  Nats& nats_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_CLUSTER_BLOB_STREAM_H_
