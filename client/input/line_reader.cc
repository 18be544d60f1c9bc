#include "client/input/line_reader.h"

#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <system_error>
#include <utility>

#include "client/input/fields.h"
#include "core/status/status.h"

namespace plbf {
namespace {

constexpr size_t kReadBytes = size_t{1} << 18;
// Bounds the memory that a file without line ends can take.
constexpr size_t kMaxLineBytes = size_t{16} << 20;
constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";

struct Signature {
  std::string_view bytes;
  std::string_view mend;
};

constexpr std::array kNotText = {
    Signature{"\x1f\x8b", "it is compressed; pipe it through `gzip -dc`"},
    Signature{"\x28\xb5\x2f\xfd", "it is compressed; pipe it through `zstd -dc`"},
    Signature{"\xff\xfe", "it is in UTF-16; pipe it through `iconv -f UTF-16 -t UTF-8`"},
    Signature{"\xfe\xff", "it is in UTF-16; pipe it through `iconv -f UTF-16 -t UTF-8`"},
};

}  // namespace

absl::StatusOr<LineReader> LineReader::Open(const std::string& path, Mode mode) {
  File file = path == "-" ? File(stdin, [](std::FILE* /*file*/) { return 0; })
                          : File(std::fopen(path.c_str(), "rb"), std::fclose);
  if (file == nullptr) return CannotRead(path);
  LineReader reader(std::move(file), path == "-" ? "standard input" : path, mode);
  PLBF_RETURN_IF_ERROR(reader.Refill());
  if (mode == Mode::kText) PLBF_RETURN_IF_ERROR(reader.CheckIsText());
  return reader;
}

LineReader::LineReader(File file, std::string name, Mode mode)
    : file_(std::move(file)), name_(std::move(name)), mode_(mode) {
  struct stat status {};
  if (fstat(fileno(file_.get()), &status) == 0 && S_ISREG(status.st_mode)) {
    file_bytes_ = status.st_size;
  }
}

absl::Status LineReader::CheckIsText() {
  for (const Signature& signature : kNotText) {
    if (buffer_.starts_with(signature.bytes)) {
      return InvalidArgument("cannot read {}: {}", name_, signature.mend);
    }
  }
  if (buffer_.find('\0') != std::string::npos) {
    return InvalidArgument(
        "cannot read {}: it has zero bytes, so it is not UTF-8 text; convert it, or pass --format "
        "lines to take each line's bytes as they are",
        name_);
  }
  if (buffer_.starts_with(kByteOrderMark)) next_ = kByteOrderMark.size();
  return absl::OkStatus();
}

absl::StatusOr<std::optional<LineReader::Line>> LineReader::Next() {
  size_t end = FindEnding();
  // One byte past the ending must be in sight too, to tell "\r" from "\r\n".
  while (end + 1 >= buffer_.size() && !at_end_) {
    if (buffer_.size() - next_ > kMaxLineBytes) {
      return ErrorAt(line_number_ + 1, "it is longer than 16 MiB; put one key on each line");
    }
    PLBF_RETURN_IF_ERROR(Refill());
    end = FindEnding();
  }
  if (next_ == buffer_.size()) return std::nullopt;

  const std::string_view all = buffer_;
  const Line line = {all.substr(next_, end - next_),
                     all.substr(end, all.substr(end).starts_with("\r\n") ? 2 : 1)};
  last_ = std::exchange(next_, end + line.ending.size());
  ++line_number_;
  return line;
}

absl::StatusOr<std::optional<LineReader::Line>> LineReader::NextNonBlank() {
  for (;; ++blank_lines_) {
    PLBF_ASSIGN_OR_RETURN(const std::optional<Line> line, Next());
    if (!line || !Trim(line->text).empty()) return line;
  }
}

void LineReader::PutBack() {
  next_ = last_;
  --line_number_;
}

size_t LineReader::FindEnding() const {
  const auto ends_line = [text = mode_ == Mode::kText](char c) {
    return c == '\n' || (text && c == '\r');
  };
  return std::find_if(buffer_.data() + next_, buffer_.data() + buffer_.size(), ends_line) -
         buffer_.data();
}

absl::Status LineReader::Refill() {
  buffer_.erase(0, std::exchange(next_, 0));
  const size_t kept = buffer_.size();
  buffer_.resize(kept + kReadBytes);
  const size_t read = std::fread(&buffer_[kept], 1, kReadBytes, file_.get());
  if (std::ferror(file_.get()) != 0) return CannotRead(name_);
  buffer_.resize(kept + read);
  bytes_read_ += read;
  at_end_ = read < kReadBytes;
  return absl::OkStatus();
}

std::optional<double> LineReader::progress() const {
  if (file_bytes_ == 0) return std::nullopt;
  return static_cast<double>(bytes_read_) / static_cast<double>(file_bytes_);
}

absl::Status LineReader::ErrorAt(uint64_t line_number, std::string_view message) const {
  return InvalidArgument("{}, line {}: {}", name_, line_number, message);
}

}  // namespace plbf
