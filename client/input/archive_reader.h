#ifndef PLBF_CLIENT_INPUT_ARCHIVE_READER_H_
#define PLBF_CLIENT_INPUT_ARCHIVE_READER_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/bytes/byte_reader.h"

struct archive;  // NOLINT(readability-identifier-naming): it is libarchive's.

namespace plbf {

// Streams an archive through libarchive. A compressed stream counts as an archive with one file.
class ArchiveReader {
 public:
  enum class Type { kZstd, kXz, kBzip2, kLz4, kZip, kTar };

  static absl::StatusOr<std::shared_ptr<ArchiveReader>> Open(Type type, ByteSource source);

  explicit ArchiveReader(ByteSource source);
  ArchiveReader(const ArchiveReader&) = delete;
  ArchiveReader& operator=(const ArchiveReader&) = delete;
  ~ArchiveReader();

  // Moves to the next regular file, and returns its path. Returns nullopt at the end.
  absl::StatusOr<std::optional<std::string>> NextFile();
  // Returns the next chunk of the current file, as a ByteSource does.
  absl::StatusOr<std::string_view> Read();
  // Reads the rest of the source, so that a layer below can verify its checksum. Fails if a
  // compressed stream is followed by other data, which libarchive would ignore.
  absl::Status Finish();

 private:
  absl::Status Start(Type type);
  std::string_view ReadSource();
  absl::Status Failure() const;

  ByteSource source_;
  absl::Status source_status_;
  uint64_t source_bytes_ = 0;
  uint64_t end_of_data_ = 0;  // The offset just after the source's last byte that is not zero.
  archive* archive_;
  bool is_stream_ = false;
  std::string chunk_ = std::string(size_t{1} << 18, 0);
};

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_ARCHIVE_READER_H_
