#ifndef PLBF_SERVER_CLUSTER_BLOB_STREAM_H_
#define PLBF_SERVER_CLUSTER_BLOB_STREAM_H_

#include <cstdint>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "server/cluster/nats.h"
#include "server/store/records.h"
#include "server/store/shared_blobs.h"

namespace plbf {

// Blobs in a stream: NAME.blobs.ID.0, .1 and so on are the chunks, and NAME.blobs.ID.here lets the
// blobs be listed without them.
class BlobStream final : public SharedBlobs {
 public:
  explicit BlobStream(Nats& nats) : nats_(nats) {}

  static StreamSpec SpecFor(const ClusterOptions& options);

  absl::StatusOr<uint64_t> Put(uint64_t id, const BlobWriter& write,
                               const std::stop_token& stop) override;
  Blob Get(BlobRef blob) override;

  // Unfinished ones too.
  absl::StatusOr<std::vector<uint64_t>> List();
  absl::Status Delete(uint64_t id);

 private:
  absl::StatusOr<uint64_t> PutChunks(uint64_t id, const BlobWriter& write,
                                     const std::stop_token& stop);
  std::string SubjectOf(uint64_t id, std::string_view part) const;
  absl::StatusOr<std::string_view> ReadChunk(uint64_t id, uint64_t index, std::string& message);

  Nats& nats_;
};

}  // namespace plbf

#endif  // PLBF_SERVER_CLUSTER_BLOB_STREAM_H_
