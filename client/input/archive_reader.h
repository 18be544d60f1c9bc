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

// Reads an archive through libarchive. A compressed stream counts as an archive with one file.
class ArchiveReader {
 public:
  enum class Type { kZstd, kXz, kBzip2, kLz4, kTar, kZip, k7z };

  // Zip and 7z have their index at the end, so they are not read from `source` as a stream. If
  // `source` is an entire regular file, pass its descriptor. Otherwise pass -1, and such an archive
  // is copied to a temporary file.
  static absl::StatusOr<std::shared_ptr<ArchiveReader>> Open(Type type, ByteSource source,
                                                             int descriptor);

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
  absl::Status OpenStream(Type type);
  absl::Status OpenFile(int descriptor);
  absl::Status CopyToTemporaryFile();
  std::string_view ReadSource();
  absl::Status Failure() const;

  ByteSource source_;
  absl::Status source_status_;
  uint64_t source_bytes_ = 0;
  uint64_t end_of_data_ = 0;  // The offset just after the source's last byte that is not zero.
  archive* archive_;
  int temporary_file_ = -1;
  bool is_compressed_stream_ = false;
  bool is_encrypted_ = false;  // The current file.
  std::string chunk_ = std::string(size_t{1} << 18, 0);
};

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_ARCHIVE_READER_H_
