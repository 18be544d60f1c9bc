#include "server/store/filter_view.h"

#include <string>

#include <absl/strings/numbers.h>
#include <rocksdb/db.h>

#include "core/bytes/byte_reader.h"
#include "core/status/status.h"
#include "server/store/layout.h"

namespace plbf {

using layout::FromRocksDb;
using layout::Uncached;

FilterView::FilterView(rocksdb::DB& db)
    : db_(&db), moment_(db.GetSnapshot(), [&db](const rocksdb::Snapshot* taken) {
        db.ReleaseSnapshot(taken);
      }) {}

absl::StatusOr<FilterView> FilterView::Open(rocksdb::DB& db, std::string_view name) {
  FilterView view(db);
  std::string value;
  rocksdb::Status read = db.Get(Uncached(view.moment_.get()), layout::FilterKey(name), &value);
  if (read.IsNotFound()) return absl::NotFoundError(fmt::format("filter '{}' was dropped", name));
  PLBF_RETURN_IF_ERROR(FromRocksDb(read));
  PLBF_RETURN_IF_ERROR(Decode(value, view.record_));

  read = db.Get(Uncached(view.moment_.get()), layout::HeadKey(view.record_.id), &value);
  if (read.IsNotFound()) return view;
  PLBF_RETURN_IF_ERROR(FromRocksDb(read));
  if (!absl::SimpleAtoi(value, &view.head_)) return absl::DataLossError("a log's head is damaged");
  return view;
}

VersionBlobs FilterView::BlobsOf(const StoredVersion& version) const {
  return {BlobOf(version.snapshot), BlobOf(version.changes), BlobOf(version.recipe),
          BlobOf(version.records)};
}

Blob FilterView::BlobOf(BlobRef blob) const {
  const auto open = [db = db_, moment = moment_, id = blob.id]() -> ByteSource {
    return [=, next = uint64_t{0},
            chunk = std::string()]() mutable -> absl::StatusOr<std::string_view> {
      const rocksdb::Status read =
          db->Get(Uncached(moment.get()), layout::ChunkKey(id, next++), &chunk);
      if (read.IsNotFound()) return std::string_view();
      PLBF_RETURN_IF_ERROR(FromRocksDb(read));
      return chunk;
    };
  };
  return {blob.bytes, open};
}

ChangeSource FilterView::Log(uint64_t offset) const {
  return [db = db_, moment = moment_, filter = record_.id, offset,
          head = head_](const ChangeVisitor& visit) {
    if (offset == head) return absl::OkStatus();
    const std::unique_ptr<rocksdb::Iterator> entry(db->NewIterator(Uncached(moment.get())));
    entry->Seek(layout::LogKey(filter, offset));
    Change change;
    for (uint64_t next = offset; entry->Valid() && entry->key() == layout::LogKey(filter, next);
         entry->Next()) {
      PLBF_RETURN_IF_ERROR(Decode(entry->value().ToStringView(), change));
      PLBF_RETURN_IF_ERROR(visit(change));
      if ((next += change.hashes.size()) == head) return absl::OkStatus();
    }
    PLBF_RETURN_IF_ERROR(FromRocksDb(entry->status()));
    return absl::DataLossError("its log of changes has a gap");
  };
}

ChangeSource FilterView::Pending(const StoredVersion& version) const {
  return [own = BlobOf(version.changes), log = Log(version.offset)](const ChangeVisitor& visit) {
    PLBF_RETURN_IF_ERROR(ReadChanges(own, visit));
    return log(visit);
  };
}

}  // namespace plbf
