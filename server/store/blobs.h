// Writing blobs to the store. A blob is too large for one write, so its chunks are stored first,
// and it becomes part of the state only when a later commit makes a filter refer to it.

#ifndef PLBF_SERVER_STORE_BLOBS_H_
#define PLBF_SERVER_STORE_BLOBS_H_

#include <stop_token>
#include <string_view>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "server/store/metadata.h"
#include "server/store/remote_blobs.h"
#include "server/store/store.h"

namespace plbf {

// Stores a new blob. It is durable after the next synced commit.
absl::StatusOr<BlobRef> StageBlob(Store& store, const BlobWriter& write,
                                  const std::stop_token& stop);

// Makes a local copy of one of a filter's blobs, unless there is one.
absl::Status DownloadBlob(Store& store, std::string_view filter, const BlobRef& blob,
                          const std::stop_token& stop);

// A failure is ignored, since the next Store::Open() deletes the blobs.
void DiscardBlobs(Store& store, std::vector<BlobRef> blobs);

// Deletes every blob that no filter refers to, so it must not run while blobs are being staged.
absl::Status DeleteUnreferencedBlobs(Store& store);

}  // namespace plbf

#endif  // PLBF_SERVER_STORE_BLOBS_H_
