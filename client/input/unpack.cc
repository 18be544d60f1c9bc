#include "client/input/unpack.h"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <memory>
#include <optional>
#include <string_view>
#include <system_error>
#include <utility>

#include <fmt/format.h>

#include "client/input/archive_reader.h"
#include "client/input/fields.h"
#include "client/input/gzip.h"
#include "core/status/status.h"

namespace plbf {
namespace {

using namespace std::string_view_literals;
using ArchiveType = ArchiveReader::Type;

constexpr size_t kMaxLayers = 4;
constexpr size_t kHeadBytes = size_t{1} << 16;

constexpr std::string_view kWorkbook =
    "this is a workbook or another office document; open it, and save the sheet with the keys as "
    "CSV (File > Save As > CSV UTF-8)";

struct Layer {
  bool is_archive() const {
    return type == ArchiveType::kTar || type == ArchiveType::kZip || type == ArchiveType::k7z;
  }

  std::string_view name;
  std::string_view signature;
  std::optional<ArchiveType> type;  // Unset for gzip.
  size_t offset = 0;                // Of the signature.
  std::string_view prefix;          // What the file begins with, if the signature comes later.
};

constexpr std::array kLayers = {
    Layer{"gzip", "\x1f\x8b"},
    Layer{"zstd", "\x28\xb5\x2f\xfd", ArchiveType::kZstd},
    Layer{"zstd", "\x50\x2a\x4d\x18", ArchiveType::kZstd},  // A skippable frame, as from pzstd.
    Layer{"xz", "\3757zXZ\0"sv, ArchiveType::kXz},
    // After "BZh" and the level comes a block, or the trailer of an empty stream.
    Layer{"bzip2", "1AY&SY", ArchiveType::kBzip2, 4, "BZh"},
    Layer{"bzip2", "\x17rE8P\x90", ArchiveType::kBzip2, 4, "BZh"},
    Layer{"lz4", "\x04\x22\x4d\x18", ArchiveType::kLz4},
    Layer{"zip", "PK\x03\x04", ArchiveType::kZip},
    Layer{"7z", "7z\xbc\xaf\x27\x1c", ArchiveType::k7z},
    Layer{"tar", "ustar\0"sv, ArchiveType::kTar, 257},
    Layer{"tar", "ustar  \0"sv, ArchiveType::kTar, 257},
};

// The signatures of other files that people keep lists in, with what to do.
constexpr auto kUnreadable = std::to_array<std::pair<std::string_view, std::string_view>>({
    {"\xd0\xcf\x11\xe0\xa1\xb1", kWorkbook},
    {"PK\x05\x06", "the archive holds no file"},
    {"Rar!\x1a\x07", "this is a RAR archive; unpack it first"},
    {"SQLite format 3\0"sv, "this is an SQLite database; export the keys as CSV"},
    {"PAR1\x15", "this is a Parquet file; export the keys as CSV"},
    {"%PDF-1.", "this is a PDF document; copy the keys into a text file"},
});

// Returns the first bytes without consuming them: `source` will return them again.
absl::StatusOr<std::string> PeekAt(ByteSource& source) {
  std::string head;
  while (head.size() < kHeadBytes) {
    PLBF_ASSIGN_OR_RETURN(const std::string_view chunk, source());
    if (chunk.empty()) break;
    head += chunk;
  }
  source = [head, given = false,
            rest = std::move(source)]() mutable -> absl::StatusOr<std::string_view> {
    if (std::exchange(given, true)) return rest();
    return head;
  };
  return head;
}

const Layer* LayerOf(std::string_view head) {
  const auto* layer = std::ranges::find_if(kLayers, [&](const Layer& known) {
    return head.starts_with(known.prefix) &&
           head.substr(std::min(known.offset, head.size())).starts_with(known.signature);
  });
  return layer == kLayers.end() ? nullptr : layer;
}

std::string_view WithoutDotFolder(std::string_view path) {
  return path.substr(path.starts_with("./") ? 2 : 0);
}

// macOS adds such files to the archives that it makes.
bool IsFinderFile(std::string_view path) {
  const std::string_view name = path.substr(path.rfind('/') + 1);
  return path.starts_with("__MACOSX/") || name.starts_with("._") || name == ".DS_Store";
}

bool IsPartOfWorkbook(std::string_view path) {
  return path == "[Content_Types].xml" || path == "_rels/.rels" || path == "mimetype" ||
         path.starts_with("docProps/") || (path.starts_with("xl/") && path.ends_with(".xml"));
}

// Reads the chosen file of an archive, and fails unless there is exactly one such file.
class MemberReader {
 public:
  MemberReader(std::shared_ptr<ArchiveReader> archive, MemberChoice choice)
      : archive_(std::move(archive)), choice_(std::move(choice)) {}

  // Moves to the next file that the choice matches, and returns its path.
  absl::StatusOr<std::optional<std::string>> NextMatch() {
    for (;;) {
      PLBF_ASSIGN_OR_RETURN(const std::optional<std::string> file, archive_->NextFile());
      if (!file) return std::nullopt;
      const std::string_view path = WithoutDotFolder(*file);
      if (choice_.path.empty() && IsPartOfWorkbook(path)) return InvalidArgument("{}", kWorkbook);
      if (IsFinderFile(path)) continue;
      paths_.Add(path);
      if (!choice_.path.empty() && path != WithoutDotFolder(choice_.path)) continue;
      ++matches_;
      return std::string(path);
    }
  }

  absl::StatusOr<std::string_view> Read() {
    if (finished_) return "";
    PLBF_ASSIGN_OR_RETURN(const std::string_view chunk, archive_->Read());
    if (chunk.empty()) PLBF_RETURN_IF_ERROR(Finish());
    return chunk;
  }

  // Skips the remaining files.
  absl::Status Finish() {
    while (!finished_) {
      PLBF_ASSIGN_OR_RETURN(const std::optional<std::string> match, NextMatch());
      finished_ = !match;
    }
    PLBF_RETURN_IF_ERROR(archive_->Finish());
    return matches_ == 1 ? absl::OkStatus() : ChoiceError();
  }

  absl::Status ChoiceError() const {
    if (paths_.size() == 0) return InvalidArgument("the archive holds no file");
    const std::string chosen = Quoted(choice_.path);
    if (matches_ == 0)
      return InvalidArgument("the archive has no file {}; it has {}", chosen, paths_.Text());
    if (!choice_.path.empty())
      return InvalidArgument("the archive has several files {}; unpack it first", chosen);
    return InvalidArgument(
        "the archive has {} files: {}; {}", paths_.size(), paths_.Text(),
        choice_.flag.empty() ? "unpack it first" : "name one with " + choice_.flag);
  }

 private:
  std::shared_ptr<ArchiveReader> archive_;
  MemberChoice choice_;
  QuotedList paths_;
  uint64_t matches_ = 0;
  bool finished_ = false;
};

// Removes one layer from `file`, and returns the layer's reader if it has one.
absl::StatusOr<std::shared_ptr<MemberReader>> RemoveLayer(const Layer& layer, int descriptor,
                                                          const MemberChoice& choice,
                                                          Unpacked& file) {
  file.layers.emplace_back(layer.name);
  if (!layer.type) {
    file.bytes = Gunzip(std::move(file.bytes));
    return nullptr;
  }
  PLBF_ASSIGN_OR_RETURN(auto archive,
                        ArchiveReader::Open(*layer.type, std::move(file.bytes),
                                            file.layers.size() == 1 ? descriptor : -1));
  // The choice is among the files of the outermost archive.
  const bool chooses = layer.is_archive() && file.member.empty();
  auto reader = std::make_shared<MemberReader>(archive, chooses ? choice : MemberChoice());
  PLBF_ASSIGN_OR_RETURN(const std::optional<std::string> path, reader->NextMatch());
  if (layer.is_archive() && !path) return reader->ChoiceError();
  if (layer.is_archive()) file.member = *path;
  if (!path) PLBF_RETURN_IF_ERROR(archive->Finish());
  file.bytes = path ? ByteSource([reader] { return reader->Read(); }) : SourceOf("");
  return reader;
}

enum class Until { kContents, kEndOfArchive };

absl::StatusOr<Unpacked> RemoveLayers(ByteSource source, int descriptor, const MemberChoice& choice,
                                      Until until) {
  for (Unpacked file = {std::move(source)}; file.layers.size() <= kMaxLayers;) {
    PLBF_ASSIGN_OR_RETURN(file.head, PeekAt(file.bytes));
    const Layer* layer = LayerOf(file.head);
    if (layer == nullptr) return file;
    PLBF_ASSIGN_OR_RETURN(const auto reader, RemoveLayer(*layer, descriptor, choice, file));
    if (until == Until::kEndOfArchive && layer->is_archive()) {
      PLBF_RETURN_IF_ERROR(reader->Finish());
      return file;
    }
  }
  return InvalidArgument("the file is packed more than {} times; unpack it first", kMaxLayers);
}

// Reads a regular file from its start, and leaves its position as it is.
ByteSource SourceOfFile(int descriptor) {
  return [descriptor, offset = off_t{0},
          chunk = std::string(kHeadBytes, 0)]() mutable -> absl::StatusOr<std::string_view> {
    const ssize_t read = pread(descriptor, chunk.data(), chunk.size(), offset);
    if (read < 0) return InvalidArgument("{}", std::generic_category().message(errno));
    offset += read;
    return std::string_view(chunk.data(), read);
  };
}

}  // namespace

absl::StatusOr<Unpacked> Unpack(ByteSource source, int descriptor, const MemberChoice& member) {
  // A regular file can be read twice. The first pass refuses an archive with several files before
  // any key is used.
  if (descriptor >= 0 && member.path.empty()) {
    PLBF_RETURN_IF_ERROR(
        RemoveLayers(SourceOfFile(descriptor), descriptor, member, Until::kEndOfArchive).status());
    lseek(descriptor, 0, SEEK_SET);
  }
  PLBF_ASSIGN_OR_RETURN(Unpacked file,
                        RemoveLayers(std::move(source), descriptor, member, Until::kContents));
  if (!member.path.empty() && file.member.empty())
    return InvalidArgument("{} is given, but the file is not an archive", member.flag);
  for (const auto& [signature, remedy] : kUnreadable) {
    if (file.head.starts_with(signature)) return InvalidArgument("{}", remedy);
  }
  return file;
}

}  // namespace plbf
