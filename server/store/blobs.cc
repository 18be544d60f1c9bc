#include "server/store/blobs.h"

#include <cstddef>
#include <cstdint>
#include <set>
#include <string>
#include <utility>

#include "core/bytes/blob.h"
#include "core/keys/new_id.h"
#include "core/status/status.h"
#include "server/store/database.h"
#include "server/store/filter_view.h"
#include "server/store/layout.h"

namespace plbf {

absl::StatusOr<BlobRef> StageBlob(Store& store, const BlobWriter& write,
                                  const std::stop_token& stop) {
  Database& database = store.database();
  BlobRef blob = MakeBlobRef(NewId(), 0);
  uint64_t chunks = 0;
  // A large blob skips the write-ahead log, and is flushed before and after. It then has files of
  // its own, which are deleted with it.
  bool large = false;
  absl::Status written = write([&](std::string_view bytes) {
    PLBF_RETURN_IF_ERROR(CheckNotStopped(stop));
    if (chunks == 0 && bytes.size() >= Database::kLargeValueBytes) {
      large = true;
      PLBF_RETURN_IF_ERROR(database.Flush());
    }
    blob.set_bytes(blob.bytes() + bytes.size());
    for (size_t at = 0; at < bytes.size(); at += Database::kBytesAtOnce) {
      PLBF_RETURN_IF_ERROR(database.PutChunk(layout::ChunkKey(blob.id(), chunks++),
                                             bytes.substr(at, Database::kBytesAtOnce),
                                             /*write_ahead=*/!large));
    }
    return absl::OkStatus();
  });
  if (written.ok() && large) written = database.Flush();
  if (written.ok()) return chunks == 0 ? BlobRef() : blob;
  DiscardBlobs(store, {blob});
  return written;
}

absl::Status DownloadBlob(Store& store, std::string_view filter, const BlobRef& blob,
                          const std::stop_token& stop) {
  if (store.View().HasLocalCopy(blob)) return absl::OkStatus();
  Database& database = store.database();
  Batch first_chunk;  // Written last, since its presence means that the blob is complete.
  uint64_t chunks = 0;
  absl::Status copied = CopyBlob(store.remote_blobs().Get(blob), [&](std::string_view chunk) {
    PLBF_RETURN_IF_ERROR(CheckNotStopped(stop));
    const std::string key = layout::ChunkKey(blob.id(), chunks);
    if (chunks++ > 0) return database.PutChunk(key, chunk, /*write_ahead=*/false);
    first_chunk.Put(key, chunk);
    return absl::OkStatus();
  });
  if (copied.ok() && chunks > 1) copied = database.Flush();
  if (copied.ok()) copied = database.Write(first_chunk, Durability::kUnsynced);

  // If an event deleted the blob meanwhile, it deleted only the chunks that had arrived by then.
  const absl::StatusOr<FilterView> view = store.View(filter);
  if (!copied.ok() || !view.ok() || !RefersTo(view->metadata(), blob)) DiscardBlobs(store, {blob});
  return copied;
}

void DiscardBlobs(Store& store, std::vector<BlobRef> blobs) {
  store.Commit({{.delete_blobs = std::move(blobs)}}, Durability::kUnsynced).IgnoreError();
}

// Deletes the key ranges between the referenced blobs, and so reads no chunk that may be damaged.
absl::Status DeleteUnreferencedBlobs(Store& store) {
  PLBF_ASSIGN_OR_RETURN(const std::vector<FilterMetadata> filters, store.View().ReadFilters());
  std::set<std::string> kept = {layout::EndOf(layout::kBlobs)};
  for (const FilterMetadata& filter : filters) {
    for (const BlobRef& blob : BlobRefsOf(filter)) kept.insert(layout::BlobPrefix(blob.id()));
  }
  Batch batch;
  std::string gap(layout::kBlobs);
  for (const std::string& prefix : kept) {
    batch.DeleteRange(gap, prefix);
    gap = layout::EndOf(prefix);
  }
  return store.database().Write(batch, Durability::kSynced);
}

}  // namespace plbf
