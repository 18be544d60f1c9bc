#ifndef PLBF_SERVER_STORE_SHARED_BLOBS_H_
#define PLBF_SERVER_STORE_SHARED_BLOBS_H_

#include <cstdint>
#include <functional>
#include <stop_token>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/bytes/blob.h"
#include "core/bytes/byte_writer.h"
#include "server/store/records.h"

namespace plbf {

using BlobWriter = std::function<absl::Status(ByteSink)>;

// Where the replicas of a cluster keep their blobs for each other. Thread-safe.
class SharedBlobs {
 public:
  virtual ~SharedBlobs() = default;

  // Keeps what `write` gives its sink, and returns its size.
  virtual absl::StatusOr<uint64_t> Put(uint64_t id, const BlobWriter& write,
                                       const std::stop_token& stop) = 0;

  // Reading fails with kUnavailable if it may work later, and with kNotFound if the blob has gone.
  virtual Blob Get(BlobRef blob) = 0;
};

// For a caller to whom kNotFound would mean that the filter has gone.
inline absl::Status ExplainGoneBlob(absl::Status read) {
  if (!absl::IsNotFound(read)) return read;
  return absl::UnavailableError("another replica has just replaced this version; try again");
}

}  // namespace plbf

#endif  // PLBF_SERVER_STORE_SHARED_BLOBS_H_
