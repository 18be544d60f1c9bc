#ifndef PLBF_SERVER_STORE_LAYOUT_H_
#define PLBF_SERVER_STORE_LAYOUT_H_

// The keys in RocksDB. Numbers in them are 16 hexadecimal digits, which sort as numbers do.
//
//   format                        the store's format version
//   filter/NAME                   a FilterRecord
//   build/ID                      a BuildRecord
//   blob/ID/CHUNK                 a piece of a snapshot, a list of changes, a recipe or records
//   log/FILTER/OFFSET             the change that begins at this offset, and moves it on
//   head/FILTER                   the offset at which the log ends, in decimal; 0 if absent
//   receipt/HOUR/FILTER/REQUEST   a ReceiptRecord; HOUR counts from 1970
//   pin/ID                        a PinRecord
//   mark                          a MarkRecord; only in a replica of a cluster
//
// A blob is here if its first chunk is. All other keys sort after the blobs'.

#include <cstdint>
#include <string>
#include <string_view>

#include <absl/status/status.h>
#include <fmt/format.h>
#include <rocksdb/options.h>
#include <rocksdb/status.h>

namespace plbf::layout {

inline constexpr std::string_view kFormat = "format";
inline constexpr std::string_view kFormatVersion = "1";
inline constexpr std::string_view kUnused = "unused";  // Only ever deleted.
inline constexpr std::string_view kFilters = "filter/";
inline constexpr std::string_view kBuilds = "build/";
inline constexpr std::string_view kBlobs = "blob/";
inline constexpr std::string_view kPins = "pin/";
inline constexpr std::string_view kMark = "mark";

inline std::string FilterKey(std::string_view name) { return fmt::format("{}{}", kFilters, name); }
inline std::string BuildKey(std::string_view id) { return fmt::format("{}{}", kBuilds, id); }
inline std::string BlobPrefix(uint64_t id) { return fmt::format("{}{:016x}/", kBlobs, id); }
inline std::string PinKey(uint64_t id) { return fmt::format("{}{:016x}", kPins, id); }
inline std::string HeadKey(uint64_t filter) { return fmt::format("head/{:016x}", filter); }

inline std::string ChunkKey(uint64_t blob, uint64_t chunk) {
  return fmt::format("{}{:016x}", BlobPrefix(blob), chunk);
}

inline std::string LogKey(uint64_t filter, uint64_t offset) {
  return fmt::format("log/{:016x}/{:016x}", filter, offset);
}

inline std::string ReceiptKey(uint64_t hour, uint64_t filter, std::string_view request_id) {
  return fmt::format("receipt/{:016x}/{:016x}/{}", hour, filter, request_id);
}

// The first key that is past all with this prefix.
inline std::string EndOf(std::string_view prefix) {
  std::string end(prefix);
  ++end.back();
  return end;
}

inline absl::Status FromRocksDb(const rocksdb::Status& status) {
  if (status.ok()) return absl::OkStatus();
  const std::string text = status.ToString();
  if (status.IsNoSpace()) return absl::ResourceExhaustedError("the disk is full: " + text);
  if (status.IsCorruption()) return absl::DataLossError(text);
  return absl::InternalError("the store failed: " + text);
}

// Everything is read once, into structures of our own.
inline rocksdb::ReadOptions Uncached(const rocksdb::Snapshot* snapshot = nullptr) {
  rocksdb::ReadOptions options;
  options.fill_cache = false;
  options.snapshot = snapshot;
  return options;
}

}  // namespace plbf::layout

#endif  // PLBF_SERVER_STORE_LAYOUT_H_
