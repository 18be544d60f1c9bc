#ifndef PLBF_SERVER_STORE_STORE_H_
#define PLBF_SERVER_STORE_STORE_H_

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/keys/change_table.h"
#include "plbf/filter_info.h"
#include "server/store/filter_view.h"
#include "server/store/metadata.h"
#include "server/store/read_view.h"
#include "server/store/record_index.h"
#include "server/store/remote_blobs.h"

namespace rocksdb {
class Env;
}  // namespace rocksdb

namespace plbf {

class Database;

// A change to append at a filter's head.
struct AppendedChange {
  Position head;
  uint64_t keys = 0;
  std::string encoded_change;
};

// Keys to put on a filter's allowlist, or to take off it.
struct AllowlistWrite {
  uint64_t filter_id = 0;
  ChangeKind kind = ChangeKind::kAdd;
  KeyType key_type = KeyType::kBytes;
  std::vector<std::string_view> keys;
  AllowlistMetadata metadata;
};

// The receipt of a change to the keys or the allowlist. It is kept for at least an hour.
struct ReceiptWrite {
  uint64_t filter_id = 0;
  std::string_view request_id;
  Time time;
  Receipt receipt;
};

// What one event changes in the store.
struct StoreWrite {
  std::vector<FilterMetadata> put_filters;
  std::vector<StoredBuild> put_builds;
  std::vector<Lease> put_leases;
  std::optional<AppendedChange> append;
  std::optional<AllowlistWrite> allowlist;
  std::optional<ReceiptWrite> receipt;
  std::vector<FilterMetadata> delete_filters;  // With their blobs, changes and allowlists.
  std::vector<std::string> delete_builds;
  std::vector<uint64_t> delete_leases;
  std::vector<BlobRef> delete_blobs;
  std::vector<Position> trim_changes;  // Deletes each filter's changes before the offset.
  std::optional<AppliedState> applied;
  std::map<uint64_t, uint64_t> put_origins;  // As in VersionVector.
  std::vector<uint64_t> delete_origins;
};

// The daemon's durable state. layout.h lists what it holds. Thread-safe.
class Store {
 public:
  // Creates the folder if necessary, and deletes the blobs that no filter refers to. Fails if
  // another process has it open, or a newer release wrote it. Tests may give an `env` to simulate a
  // disk.
  static absl::StatusOr<std::unique_ptr<Store>> Open(const std::filesystem::path& folder,
                                                     rocksdb::Env* env = nullptr);
  ~Store();

  ReadView View() const;
  absl::StatusOr<FilterView> View(std::string_view filter) const;
  absl::StatusOr<std::optional<Receipt>> FindReceipt(uint64_t filter_id,
                                                     std::string_view request_id, Time now) const;

  // Stores all of the writes or none.
  absl::Status Commit(const std::vector<StoreWrite>& writes, Durability durability);

  // Deletes old receipts, and frees disk space. It can free nothing while a view is open, so one
  // thread should call it often enough to meet the pause between two compactions.
  static constexpr std::chrono::milliseconds kGarbageInterval{50};
  absl::Status CollectGarbage(Time now);

  // By default there are no remote copies. Call it before other threads use the store.
  void SetRemoteBlobs(RemoteBlobs& remote) { remote_ = &remote; }
  RemoteBlobs& remote_blobs() { return *remote_; }
  const RemoteBlobs& remote_blobs() const { return *remote_; }

  // The indexes are derived from the stored records, so even a const store may create them.
  RecordIndexFolder& record_indexes() const { return record_indexes_; }

  uint64_t failed_writes() const;
  // For the other files in this folder.
  Database& database() { return *database_; }

 private:
  Store(std::unique_ptr<Database> database, const std::filesystem::path& folder);

  const std::unique_ptr<Database> database_;
  RemoteBlobs* remote_;
  mutable RecordIndexFolder record_indexes_;
  uint64_t collected_hour_ = 0;
};

}  // namespace plbf

#endif  // PLBF_SERVER_STORE_STORE_H_
