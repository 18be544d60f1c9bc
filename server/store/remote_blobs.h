#ifndef PLBF_SERVER_STORE_REMOTE_BLOBS_H_
#define PLBF_SERVER_STORE_REMOTE_BLOBS_H_

#include <cstdint>
#include <functional>
#include <stop_token>

#include <absl/status/status.h>

#include "core/bytes/blob.h"
#include "core/bytes/byte_writer.h"
#include "server/store/metadata.h"

namespace plbf {

// Writes a blob's contents to the sink.
using BlobWriter = std::function<absl::Status(ByteSink)>;

// Copies of blobs outside this daemon, from which other replicas can read them. Thread-safe.
class RemoteBlobs {
 public:
  virtual ~RemoteBlobs() = default;

  virtual absl::Status Put(uint64_t id, const BlobWriter& write, const std::stop_token& stop) = 0;
  // Reading fails with kUnavailable if it may work later, and with kNotFound if the blob has been
  // deleted.
  virtual Blob Get(const BlobRef& blob) = 0;
  virtual absl::Status Delete(uint64_t id) = 0;
  // If false, Put() keeps nothing, so a blob that the store loses is lost for good.
  virtual bool keeps_copies() const = 0;
};

// Rewords the failure to read a deleted blob, for a caller to whom kNotFound means "no such
// filter".
inline absl::Status ExplainDeletedBlob(absl::Status read) {
  if (!absl::IsNotFound(read)) return read;
  return absl::UnavailableError("another replica has just replaced this version; try again");
}

}  // namespace plbf

#endif  // PLBF_SERVER_STORE_REMOTE_BLOBS_H_
