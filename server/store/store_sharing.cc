// The calls of Store that only a replica of a cluster needs.

#include <cstdint>
#include <memory>
#include <set>
#include <stop_token>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <rocksdb/db.h>

#include "core/bytes/blob.h"
#include "core/bytes/byte_reader.h"
#include "core/bytes/byte_writer.h"
#include "core/status/status.h"
#include "server/store/batch.h"
#include "server/store/layout.h"
#include "server/store/moment.h"
#include "server/store/store.h"

namespace plbf {
namespace {

using layout::FromRocksDb;

// A checkpoint is keys and their values, each with its length before it.
struct CheckpointContents {
  absl::Status Take(std::string_view key, std::string_view value) {
    if (key == layout::kFormat && value != layout::kFormatVersion) {
      return absl::FailedPreconditionError("a newer release wrote it; upgrade this plbfd");
    }
    if (key == layout::kMark) return Decode(value, mark);
    if (!key.starts_with(layout::kFilters)) return absl::OkStatus();
    StoredFilter filter;
    PLBF_RETURN_IF_ERROR(Decode(value, filter));
    for (const BlobRef blob : filter.blobs()) named_blobs.insert(blob.id);
    return absl::OkStatus();
  }

  Mark mark;
  std::set<uint64_t> named_blobs;
};

}  // namespace

absl::Status Store::Share(BlobRef blob, const std::stop_token& stop) {
  if (shared_ == nullptr || blob.bytes == 0) return absl::OkStatus();
  const auto write = [&](const ByteSink& sink) {
    return CopyBlob(Moment(*db_, nullptr).BlobOf(blob), sink);
  };
  return shared_->Put(blob.id, write, stop).status();
}

absl::StatusOr<uint64_t> Store::MissingBytes() const {
  if (mark().sequence == 0) return 0;
  PLBF_ASSIGN_OR_RETURN(const std::vector<StoredFilter> filters, ReadFilters());
  const Moment moment(*db_, nullptr);
  uint64_t bytes = 0;
  for (const StoredFilter& filter : filters) {
    for (const BlobRef blob : filter.blobs()) bytes += moment.Has(blob) ? 0 : blob.bytes;
  }
  return bytes;
}

absl::Status Store::Fetch(std::string_view filter, BlobRef blob, const std::stop_token& stop) {
  if (Moment(*db_, nullptr).Has(blob)) return absl::OkStatus();
  rocksdb::WriteOptions unlogged;
  unlogged.disableWAL = true;
  std::string first;  // Written last, since it says that all are here.
  uint64_t chunks = 0;
  absl::Status fetched = CopyBlob(shared_->Get(blob), [&](std::string_view chunk) {
    PLBF_RETURN_IF_ERROR(CheckNotStopped(stop));
    if (chunks++ == 0) {
      first = chunk;
      return absl::OkStatus();
    }
    PLBF_RETURN_IF_ERROR(CountFailure(CheckFreeSpace(*db_, chunk.size())));
    return CountFailure(PutChunk(*db_, unlogged, layout::ChunkKey(blob.id, chunks - 1), chunk));
  });
  if (fetched.ok() && chunks > 1) fetched = CountFailure(FromRocksDb(db_->Flush({})));
  if (fetched.ok()) {
    Batch batch;
    batch.Put(layout::ChunkKey(blob.id, 0), first);
    fetched = CountFailure(batch.Write(*db_, /*synced=*/false));
  }

  // If the filter let go of it meanwhile, that deleted only the chunks that had come by then.
  const absl::StatusOr<FilterView> view = View(filter);
  if (!fetched.ok() || !view.ok() || !view->record().Names(blob)) {
    Commit({.delete_blobs = {blob}, .synced = false}).IgnoreError();
  }
  return fetched;
}

absl::StatusOr<Mark> Store::WriteCheckpoint(ByteSink sink) const {
  const Moment moment(*db_, nullptr);
  ByteWriter writer(std::move(sink));
  const std::unique_ptr<rocksdb::Iterator> entry = moment.NewIterator();
  for (entry->Seek(layout::EndOf(layout::kBlobs)); entry->Valid() && writer.status().ok();
       entry->Next()) {
    writer.Text(entry->key().ToStringView());
    writer.Text(entry->value().ToStringView());
  }
  PLBF_RETURN_IF_ERROR(FromRocksDb(entry->status()));
  PLBF_RETURN_IF_ERROR(writer.Finish());
  return moment.ReadMark();
}

absl::Status Store::Restore(const Blob& checkpoint) {
  Batch batch;
  batch.DeleteRange(layout::EndOf(layout::kBlobs), "\xff");
  CheckpointContents contents;
  for (ByteReader reader(checkpoint.open(), checkpoint.size); reader.remaining() > 0;) {
    const std::string key = reader.Text(reader.remaining());
    const std::string value = reader.Text(reader.remaining());
    PLBF_RETURN_IF_ERROR(reader.status());
    PLBF_RETURN_IF_ERROR(contents.Take(key, value));
    batch.Put(key, value);
  }
  const Mark own = mark();
  if (own.sequence > 0 && own.cluster != contents.mark.cluster) {
    return absl::FailedPreconditionError("it is of another cluster than this data folder");
  }
  contents.mark.caught_up = own.caught_up;
  batch.Put(layout::kMark, Encode(contents.mark));

  PLBF_ASSIGN_OR_RETURN(const std::vector<StoredFilter> earlier, ReadFilters());
  for (const StoredFilter& filter : earlier) {
    for (const BlobRef blob : filter.blobs()) {
      if (contents.named_blobs.contains(blob.id)) continue;
      batch.DeletePrefix(layout::BlobPrefix(blob.id));
      garbage_bytes_ += blob.bytes;
    }
  }
  PLBF_RETURN_IF_ERROR(CountFailure(batch.Write(*db_)));
  SetMark(contents.mark);
  return absl::OkStatus();
}

absl::Status Store::ForgetMark() {
  Batch batch;
  batch.Delete(layout::kMark);
  PLBF_RETURN_IF_ERROR(CountFailure(batch.Write(*db_)));
  SetMark({});
  return absl::OkStatus();
}

}  // namespace plbf
