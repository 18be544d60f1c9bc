#ifndef PLBF_SERVER_STORE_LAYOUT_H_
#define PLBF_SERVER_STORE_LAYOUT_H_

// The keys in RocksDB. Numbers in them are 16 hexadecimal digits, which sort as numbers do.
//
//   format                        the store's format version
//   filter/NAME                   FilterMetadata
//   filter-allowlist/FILTER       AllowlistMetadata; absent until the allowlist first changes
//   filter-allowlist/FILTER/HASH  a key on the allowlist
//   build/ID                      a StoredBuild
//   blob/ID/CHUNK                 a chunk of one of a version's blobs
//   log/FILTER/OFFSET             the Change that begins at this offset
//   head/FILTER                   the offset at which the changes end, in decimal; 0 if absent
//   receipt/HOUR/FILTER/REQUEST   a Receipt; HOUR counts from 1970
//   pin/ID                        a Lease
//   mark                          the AppliedState
//   origin/ID                     an Origin
//
// A blob is complete if its first chunk is present. Every other key must sort after the blobs'
// keys, because a checkpoint copies that range.

#include <cstdint>
#include <string>
#include <string_view>

#include <fmt/format.h>

#include "core/keys/key_hash.h"

namespace plbf::layout {

inline constexpr std::string_view kFormat = "format";
inline constexpr std::string_view kFormatVersion = "1";
inline constexpr std::string_view kUnused = "unused";  // Only ever deleted.
inline constexpr std::string_view kFilters = "filter/";
inline constexpr std::string_view kBuilds = "build/";
inline constexpr std::string_view kBlobs = "blob/";
inline constexpr std::string_view kLeases = "pin/";
inline constexpr std::string_view kChanges = "log/";
inline constexpr std::string_view kOrigins = "origin/";
inline constexpr std::string_view kAppliedState = "mark";

inline std::string FilterKey(std::string_view name) { return fmt::format("{}{}", kFilters, name); }
inline std::string BuildKey(std::string_view id) { return fmt::format("{}{}", kBuilds, id); }
inline std::string BlobPrefix(uint64_t id) { return fmt::format("{}{:016x}/", kBlobs, id); }
inline std::string LeaseKey(uint64_t id) { return fmt::format("{}{:016x}", kLeases, id); }
inline std::string OriginKey(uint64_t id) { return fmt::format("{}{:016x}", kOrigins, id); }
inline std::string HeadKey(uint64_t filter) { return fmt::format("head/{:016x}", filter); }

inline std::string ChunkKey(uint64_t blob, uint64_t chunk) {
  return fmt::format("{}{:016x}", BlobPrefix(blob), chunk);
}

inline std::string ChangeKey(uint64_t filter, uint64_t offset) {
  return fmt::format("{}{:016x}/{:016x}", kChanges, filter, offset);
}

inline std::string AllowlistKey(uint64_t filter) {
  return fmt::format("filter-allowlist/{:016x}", filter);
}

inline std::string AllowedKeysPrefix(uint64_t filter) { return AllowlistKey(filter) + "/"; }

inline std::string AllowedKey(uint64_t filter, KeyHash hash) {
  return AllowedKeysPrefix(filter) + HexOf(hash);
}

inline std::string ReceiptKey(uint64_t hour, uint64_t filter, std::string_view request_id) {
  return fmt::format("receipt/{:016x}/{:016x}/{}", hour, filter, request_id);
}

// The first key after all keys with this prefix.
inline std::string EndOf(std::string_view prefix) {
  std::string end(prefix);
  ++end.back();
  return end;
}

}  // namespace plbf::layout

#endif  // PLBF_SERVER_STORE_LAYOUT_H_
