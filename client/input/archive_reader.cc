#include "client/input/archive_reader.h"

#include <unistd.h>

#include <cerrno>
#include <clocale>
#include <cstdlib>
#include <system_error>
#include <utility>

#include <archive.h>
#include <archive_entry.h>

#include "client/input/fields.h"
#include "client/input/text_patterns.h"
#include "core/status/status.h"

namespace plbf {
namespace {

// libarchive converts paths to the thread's locale, and drops a path that the "C" locale lacks.
class ScopedUtf8Locale {
 public:
  ScopedUtf8Locale() {
    static const locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
    before_ = uselocale(utf8);
  }
  ScopedUtf8Locale(const ScopedUtf8Locale&) = delete;
  ScopedUtf8Locale& operator=(const ScopedUtf8Locale&) = delete;
  ~ScopedUtf8Locale() { uselocale(before_); }

 private:
  locale_t before_;
};

int Enable(ArchiveReader::Type type, archive* reader) {
  switch (type) {
    case ArchiveReader::Type::kZstd:
      return archive_read_support_filter_zstd(reader);
    case ArchiveReader::Type::kXz:
      return archive_read_support_filter_xz(reader);
    case ArchiveReader::Type::kBzip2:
      return archive_read_support_filter_bzip2(reader);
    case ArchiveReader::Type::kLz4:
      return archive_read_support_filter_lz4(reader);
    // The streaming reader of zip takes links for files, and skips damaged entries silently.
    case ArchiveReader::Type::kZip:
      return archive_read_support_format_zip_seekable(reader);
    case ArchiveReader::Type::k7z:
      return archive_read_support_format_7zip(reader);
    case ArchiveReader::Type::kTar:
      archive_read_support_format_tar(reader);
      return archive_read_set_format_option(reader, "tar", "read_concatenated_archives", "1");
  }
  return ARCHIVE_FATAL;
}

}  // namespace

absl::StatusOr<std::shared_ptr<ArchiveReader>> ArchiveReader::Open(Type type, ByteSource source,
                                                                   int descriptor) {
  auto reader = std::make_shared<ArchiveReader>(std::move(source));
  // A warning here means that libarchive would run another program.
  if (Enable(type, reader->archive_) != ARCHIVE_OK)
    return InvalidArgument("this system's libarchive cannot read it; unpack it first");
  const bool has_index = type == Type::kZip || type == Type::k7z;
  PLBF_RETURN_IF_ERROR(has_index ? reader->OpenFile(descriptor) : reader->OpenStream(type));
  return reader;
}

ArchiveReader::ArchiveReader(ByteSource source)
    : source_(std::move(source)), archive_(archive_read_new()) {}

ArchiveReader::~ArchiveReader() {
  archive_read_free(archive_);
  if (temporary_file_ >= 0) close(temporary_file_);
}

absl::Status ArchiveReader::OpenStream(Type type) {
  is_compressed_stream_ = type != Type::kTar;
  if (is_compressed_stream_) {
    archive_read_support_format_raw(archive_);
    archive_read_support_format_empty(archive_);
  }
  const auto read = [](archive* /*reader*/, void* self, const void** bytes) -> la_ssize_t {
    auto& reader = *static_cast<ArchiveReader*>(self);
    const std::string_view chunk = reader.ReadSource();
    *bytes = chunk.data();
    return reader.source_status_.ok() ? static_cast<la_ssize_t>(chunk.size()) : ARCHIVE_FATAL;
  };
  if (archive_read_open(archive_, this, nullptr, read, nullptr) != ARCHIVE_OK) return Failure();
  // If libarchive does not accept the header, it passes the compressed bytes through.
  return is_compressed_stream_ && archive_filter_count(archive_) < 2 ? Failure() : absl::OkStatus();
}

absl::Status ArchiveReader::OpenFile(int descriptor) {
  if (descriptor < 0) {
    PLBF_RETURN_IF_ERROR(CopyToTemporaryFile());
    descriptor = temporary_file_;
  }
  source_ = SourceOf("");
  lseek(descriptor, 0, SEEK_SET);
  return archive_read_open_fd(archive_, descriptor, chunk_.size()) == ARCHIVE_OK ? absl::OkStatus()
                                                                                 : Failure();
}

absl::Status ArchiveReader::CopyToTemporaryFile() {
  const char* variable = std::getenv("TMPDIR");
  const std::string folder = variable != nullptr && *variable != 0 ? variable : "/tmp";
  const auto cannot_copy = [&] {
    return InvalidArgument(
        "cannot copy the archive to {} ({}); set TMPDIR, or save the archive as a file first",
        folder, std::generic_category().message(errno));
  };
  std::string path = folder + "/plbf-XXXXXX";
  temporary_file_ = mkstemp(path.data());
  if (temporary_file_ < 0) return cannot_copy();
  unlink(path.c_str());
  for (std::string_view chunk = ReadSource(); !chunk.empty(); chunk = ReadSource()) {
    while (!chunk.empty()) {
      const ssize_t written = write(temporary_file_, chunk.data(), chunk.size());
      if (written < 0) return cannot_copy();
      chunk.remove_prefix(written);
    }
  }
  return source_status_;
}

absl::StatusOr<std::optional<std::string>> ArchiveReader::NextFile() {
  const ScopedUtf8Locale locale;
  for (;;) {
    archive_entry* entry = nullptr;
    const int result = archive_read_next_header(archive_, &entry);
    if (result == ARCHIVE_EOF) return std::nullopt;
    // A warning is about a name or an attribute, and not about the contents.
    if (result != ARCHIVE_OK && result != ARCHIVE_WARN) return Failure();
    if (archive_entry_filetype(entry) != AE_IFREG || archive_entry_hardlink(entry) != nullptr)
      continue;
    is_encrypted_ = archive_entry_is_encrypted(entry) != 0;
    const char* path = archive_entry_pathname(entry);
    return path != nullptr ? path : "?";
  }
}

absl::StatusOr<std::string_view> ArchiveReader::Read() {
  const la_ssize_t size = archive_read_data(archive_, chunk_.data(), chunk_.size());
  if (size < 0) return Failure();
  return std::string_view(chunk_.data(), size);
}

absl::Status ArchiveReader::Finish() {
  while (!ReadSource().empty()) {
  }
  PLBF_RETURN_IF_ERROR(source_status_);
  if (!is_compressed_stream_ ||
      std::cmp_greater_equal(archive_filter_bytes(archive_, -1), end_of_data_))
    return absl::OkStatus();
  return InvalidArgument("other data follows the compressed data, so it may be damaged");
}

std::string_view ArchiveReader::ReadSource() {
  const absl::StatusOr<std::string_view> chunk = source_();
  source_status_.Update(chunk.status());
  if (!source_status_.ok()) return {};
  if (const size_t last = chunk->find_last_not_of('\0'); last != std::string_view::npos)
    end_of_data_ = source_bytes_ + last + 1;
  source_bytes_ += chunk->size();
  return *chunk;
}

absl::Status ArchiveReader::Failure() const {
  PLBF_RETURN_IF_ERROR(source_status_);
  if (is_encrypted_) return InvalidArgument("the archive is encrypted; unpack it first");
  const char* message = archive_error_string(archive_);
  const std::string_view cause = message != nullptr ? Trim(message) : "it ends early";
  if (HasWordOf("encrypted memory supported unsupported", cause))
    return InvalidArgument("it cannot be unpacked here ({}); unpack it first", cause);
  return InvalidArgument("the file is truncated or damaged ({}); fetch it again", cause);
}

}  // namespace plbf
