// A checkpoint is a store without its blobs: every other key and its value, each after its length.

#ifndef PLBF_SERVER_STORE_CHECKPOINT_H_
#define PLBF_SERVER_STORE_CHECKPOINT_H_

#include <cstdint>

#include <absl/status/status.h>

#include "core/bytes/blob.h"
#include "core/bytes/byte_writer.h"
#include "server/store/read_view.h"
#include "server/store/store.h"

namespace plbf {

absl::Status WriteCheckpoint(const ReadView& view, ByteSink sink);

// Replaces the store's contents in one write, and keeps the blobs that are still needed. No event
// may be applied meanwhile. Fails with kNotFound unless the checkpoint ends with `last_event`, and
// with DivergedError() if it does not continue the store's history.
absl::Status RestoreCheckpoint(Store& store, const Blob& checkpoint, uint64_t last_event);

// Deletes the store's AppliedState and version vector, so that it belongs to no cluster.
absl::Status DeleteAppliedState(Store& store);

}  // namespace plbf

#endif  // PLBF_SERVER_STORE_CHECKPOINT_H_
