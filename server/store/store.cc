#include "server/store/store.h"

#include <cassert>
#include <chrono>
#include <limits>
#include <stop_token>
#include <utility>

#include <fmt/format.h>

#include "core/bytes/blob.h"
#include "core/bytes/byte_reader.h"
#include "core/keys/key_hash.h"
#include "core/keys/key_rules.h"
#include "core/status/status.h"
#include "server/store/blobs.h"
#include "server/store/database.h"
#include "server/store/layout.h"

namespace plbf {
namespace {

class NoRemoteBlobs final : public RemoteBlobs {
  absl::Status Put(uint64_t /*id*/, const BlobWriter& /*write*/,
                   const std::stop_token& /*stop*/) override {
    return absl::OkStatus();
  }
  // Its reader finds it cut short, and reports kDataLoss.
  Blob Get(const BlobRef& blob) override {
    return {blob.bytes(), [] { return SourceOf(""); }};
  }
  absl::Status Delete(uint64_t /*id*/) override { return absl::OkStatus(); }
  bool keeps_copies() const override { return false; }
};

NoRemoteBlobs no_remote_blobs;

uint64_t HourOf(Time time) {
  return std::chrono::floor<std::chrono::hours>(time.time_since_epoch()).count();
}

absl::Status CheckFormat(Store& store) {
  PLBF_ASSIGN_OR_RETURN(const auto version, store.View().Get(layout::kFormat));
  if (version == layout::kFormatVersion) return absl::OkStatus();
  if (version) {
    return absl::FailedPreconditionError(
        fmt::format("it has format version {}, and this release reads only {}; use a newer plbfd",
                    *version, layout::kFormatVersion));
  }
  Batch batch;
  batch.Put(layout::kFormat, layout::kFormatVersion);
  return store.database().Write(batch, Durability::kSynced);
}

void AddChange(const AppendedChange& append, Batch& batch) {
  assert(append.keys > 0);  // Otherwise the next change would overwrite it.
  const uint64_t filter = append.head.filter_id;
  batch.Put(layout::ChangeKey(filter, append.head.offset), append.encoded_change);
  batch.Put(layout::HeadKey(filter), std::to_string(append.head.offset + append.keys));
}

void AddAllowlistWrite(const AllowlistWrite& write, Batch& batch) {
  for (const std::string_view key : write.keys) {
    const std::string entry = layout::AllowedKey(write.filter_id, HashOfEntry(key, write.key_type));
    if (write.kind == ChangeKind::kAdd) {
      batch.Put(entry, key);
    } else {
      batch.Delete(entry);
    }
  }
  batch.Put(layout::AllowlistKey(write.filter_id), write.metadata.SerializeAsString());
}

void AddWrite(const StoreWrite& write, Batch& batch) {
  const auto trim_changes = [&](uint64_t filter, uint64_t end) {
    if (end > 0) batch.DeleteRange(layout::ChangeKey(filter, 0), layout::ChangeKey(filter, end));
  };
  for (const FilterMetadata& filter : write.put_filters) {
    assert(IsWellFormed(filter));
    batch.Put(layout::FilterKey(filter.name()), filter.SerializeAsString());
  }
  for (const StoredBuild& build : write.put_builds) {
    batch.Put(layout::BuildKey(build.info.id), Encode(build));
  }
  for (const Lease& lease : write.put_leases)
    batch.Put(layout::LeaseKey(lease.id()), lease.SerializeAsString());
  if (write.append) AddChange(*write.append, batch);
  if (write.allowlist) AddAllowlistWrite(*write.allowlist, batch);
  if (const std::optional<ReceiptWrite>& kept = write.receipt) {
    batch.Put(layout::ReceiptKey(HourOf(kept->time), kept->filter_id, kept->request_id),
              kept->receipt.SerializeAsString());
  }
  for (const FilterMetadata& filter : write.delete_filters) {
    batch.Delete(layout::FilterKey(filter.name()));
    batch.Delete(layout::HeadKey(filter.id()));
    batch.DeleteRange(layout::AllowlistKey(filter.id()),
                      layout::EndOf(layout::AllowedKeysPrefix(filter.id())));
    trim_changes(filter.id(), std::numeric_limits<uint64_t>::max());
    for (const BlobRef& blob : BlobRefsOf(filter)) batch.DeleteBlob(blob);
  }
  for (const std::string& id : write.delete_builds) batch.Delete(layout::BuildKey(id));
  for (const uint64_t id : write.delete_leases) batch.Delete(layout::LeaseKey(id));
  for (const BlobRef& blob : write.delete_blobs) batch.DeleteBlob(blob);
  for (const Position end : write.trim_changes) trim_changes(end.filter_id, end.offset);
  if (write.applied) batch.Put(layout::kAppliedState, write.applied->SerializeAsString());
  for (const auto& [id, sequence] : write.put_origins) {
    store::Origin origin;
    origin.set_id(id);
    origin.set_sequence(sequence);
    batch.Put(layout::OriginKey(id), origin.SerializeAsString());
  }
  for (const uint64_t id : write.delete_origins) batch.Delete(layout::OriginKey(id));
}

}  // namespace

absl::StatusOr<std::unique_ptr<Store>> Store::Open(const std::filesystem::path& folder,
                                                   rocksdb::Env* env) {
  PLBF_ASSIGN_OR_RETURN(std::unique_ptr<Database> database, Database::Open(folder, env));
  std::unique_ptr<Store> store(new Store(std::move(database), folder));
  PLBF_RETURN_IF_ERROR(CheckFormat(*store));
  PLBF_RETURN_IF_ERROR(DeleteUnreferencedBlobs(*store));
  return store;
}

Store::Store(std::unique_ptr<Database> database, const std::filesystem::path& folder)
    : database_(std::move(database)),
      remote_(&no_remote_blobs),
      record_indexes_(folder / "index") {}

Store::~Store() = default;

ReadView Store::View() const { return {database_->reader(), *remote_}; }

absl::StatusOr<FilterView> Store::View(std::string_view filter) const {
  return FilterView::Open(View(), filter);
}

absl::StatusOr<std::optional<Receipt>> Store::FindReceipt(uint64_t filter_id,
                                                          std::string_view request_id,
                                                          Time now) const {
  for (const uint64_t hour : {HourOf(now), HourOf(now) - 1}) {
    std::string value;
    const rocksdb::Status read =
        database_->reader().Get({}, layout::ReceiptKey(hour, filter_id, request_id), &value);
    if (read.IsNotFound()) continue;
    PLBF_RETURN_IF_ERROR(FromRocksDb(read));
    Receipt receipt;
    PLBF_RETURN_IF_ERROR(Decode(value, receipt));
    return receipt;
  }
  return std::nullopt;
}

absl::Status Store::Commit(const std::vector<StoreWrite>& writes, Durability durability) {
  Batch batch;
  for (const StoreWrite& write : writes) AddWrite(write, batch);
  return database_->Write(batch, durability);
}

absl::Status Store::CollectGarbage(Time now) {
  const uint64_t hour = HourOf(now);
  if (hour > 0 && std::exchange(collected_hour_, hour) != hour) {
    Batch batch;
    batch.DeleteRange(layout::ReceiptKey(0, 0, ""), layout::ReceiptKey(hour - 1, 0, ""));
    PLBF_RETURN_IF_ERROR(database_->Write(batch, Durability::kSynced));
  }
  return database_->ReclaimSpace();
}

uint64_t Store::failed_writes() const { return database_->failed_writes(); }

}  // namespace plbf
