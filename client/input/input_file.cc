#include "client/input/input_file.h"

#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "client/input/encoding.h"
#include "client/input/fields.h"
#include "client/input/text_patterns.h"
#include "core/bytes/byte_reader.h"
#include "core/status/status.h"

namespace plbf {
namespace {

constexpr size_t kReadBytes = size_t{1} << 18;

ByteSource ChunksOf(std::shared_ptr<std::FILE> file) {
  return [file = std::move(file),
          chunk = std::string(kReadBytes, 0)]() mutable -> absl::StatusOr<std::string_view> {
    const size_t read =
        std::feof(file.get()) != 0 ? 0 : std::fread(chunk.data(), 1, chunk.size(), file.get());
    if (std::ferror(file.get()) != 0)
      return InvalidArgument("{}", std::generic_category().message(errno));
    return std::string_view(chunk.data(), read);
  };
}

}  // namespace

absl::StatusOr<InputFile> InputFile::Open(const std::string& path, const std::string& encoding,
                                          const MemberChoice& member) {
  std::FILE* stream = path == "-" ? stdin : std::fopen(path.c_str(), "rb");
  if (stream == nullptr) return CannotRead(path);
  InputFile file;
  file.name_ = path == "-" ? "standard input" : path;
  file.file_.reset(stream, [](std::FILE* open) { return open == stdin ? 0 : std::fclose(open); });
  struct stat status{};
  if (fstat(fileno(stream), &status) == 0 && S_ISREG(status.st_mode))
    file.file_bytes_ = status.st_size;

  const absl::Status opened = file.UnpackAndDecode(encoding, member);
  PLBF_RETURN_IF_ERROR(WithContext("cannot read " + file.name_, opened));
  while (file.buffer_.size() < kReadBytes && !file.at_end_) PLBF_RETURN_IF_ERROR(file.Refill());
  if (encoding != kAnyBytes && file.Peek().starts_with(kByteOrderMark))
    file.Take(kByteOrderMark.size());
  return file;
}

absl::Status InputFile::UnpackAndDecode(const std::string& encoding, const MemberChoice& member) {
  const int descriptor = fileno(file_.get());
  const bool is_entire_file = file_bytes_ > 0 && lseek(descriptor, 0, SEEK_CUR) == 0;
  PLBF_ASSIGN_OR_RETURN(Unpacked unpacked,
                        Unpack(ChunksOf(file_), is_entire_file ? descriptor : -1, member));
  source_ = std::move(unpacked.bytes);
  conversions_ = std::move(unpacked.layers);
  if (!unpacked.member.empty()) name_ += ":" + Printable(unpacked.member);
  if (encoding == kAnyBytes) return absl::OkStatus();

  const std::string_view detected = EncodingOf(unpacked.head);
  const std::string chosen = detected.empty() ? encoding : std::string(detected);
  if (chosen.empty() || chosen == "UTF-8") return absl::OkStatus();
  conversions_.push_back(chosen);
  PLBF_ASSIGN_OR_RETURN(source_, Decode(std::move(source_), chosen));
  return absl::OkStatus();
}

absl::Status InputFile::Refill() {
  const absl::StatusOr<std::string_view> chunk = source_();
  if (!chunk.ok()) return WithContext("cannot read " + name_, chunk.status());
  buffer_.erase(0, std::exchange(taken_, 0));
  buffer_ += *chunk;
  at_end_ = chunk->empty();
  return absl::OkStatus();
}

std::string InputFile::extension() const {
  const std::filesystem::path path = Lowercase(name_);
  const bool compressed = IsWordOf(".gz .zst .xz .bz2 .lz4", path.extension().string());
  return (compressed ? path.stem() : path).extension();
}

std::optional<double> InputFile::progress() const {
  if (file_bytes_ == 0) return std::nullopt;
  return static_cast<double>(lseek(fileno(file_.get()), 0, SEEK_CUR)) /
         static_cast<double>(file_bytes_);
}

absl::Status InputFile::Error(std::string_view message) const {
  return InvalidArgument("{}: {}", name_, message);
}

absl::Status InputFile::ErrorAt(uint64_t line, std::string_view message) const {
  return InvalidArgument("{}, line {}: {}", name_, line, message);
}

std::string InputFile::Summary(std::string_view found) const {
  std::string summary = fmt::format("{}: {}", name_, found);
  if (!conversions_.empty()) summary += fmt::format(" ({})", fmt::join(conversions_, ", "));
  return summary + notes_.CountsAsText();
}

}  // namespace plbf
