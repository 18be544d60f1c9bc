#ifndef PLBF_SERVER_STORE_OPEN_DATABASE_H_
#define PLBF_SERVER_STORE_OPEN_DATABASE_H_

#include <memory>
#include <string>

#include <rocksdb/db.h>
#include <rocksdb/version.h>

namespace plbf {

enum class OpenMode { kReadWrite, kReadOnly };

// Opens a database in the same way with every supported version of RocksDB.
inline rocksdb::Status OpenDatabase(const rocksdb::Options& options, const std::string& folder,
                                    OpenMode mode, std::unique_ptr<rocksdb::DB>& db) {
  const auto open_into = [&](auto* result) {
    return mode == OpenMode::kReadOnly ? rocksdb::DB::OpenForReadOnly(options, folder, result)
                                       : rocksdb::DB::Open(options, folder, result);
  };
#if ROCKSDB_MAJOR >= 10
  return open_into(&db);
#else
  rocksdb::DB* opened = nullptr;
  rocksdb::Status status = open_into(&opened);
  db.reset(opened);
  return status;
#endif
}

}  // namespace plbf

#endif  // PLBF_SERVER_STORE_OPEN_DATABASE_H_
