#include "client/input/input_file.h"

#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

#include <absl/strings/ascii.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "client/input/decompress.h"
#include "client/input/encoding.h"
#include "client/input/fields.h"
#include "core/bytes/byte_reader.h"
#include "core/status/status.h"

namespace plbf {
namespace {

using namespace std::string_view_literals;

constexpr size_t kReadBytes = size_t{1} << 18;

struct Compression {
  std::string_view signature;
  std::string_view name;
  ByteSource (*decompress)(ByteSource) = nullptr;
  std::string_view remedy;  // Shown to the user if there is no `decompress`.
};

constexpr std::array kCompressions = {
    Compression{"\x1f\x8b", "gzip", Gunzip},
    Compression{"\x28\xb5\x2f\xfd", "zstd", Unzstd},
    Compression{"\x50\x2a\x4d\x18", "zstd",
                Unzstd},  // A skippable frame, which pzstd writes first.
    Compression{"PK\x03\x04", "zip", nullptr,
                "pipe it through `funzip`, or save a workbook as CSV"},
    Compression{"\xfd"
                "7zXZ\0"sv,
                "xz", nullptr, "pipe it through `xz -dc`"},
    Compression{"BZh91AY&SY", "bzip2", nullptr, "pipe it through `bzip2 -dc`"},
};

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

// Returns the first chunk without consuming it: `source` will return that chunk again.
absl::StatusOr<std::string> FirstChunkOf(ByteSource& source) {
  PLBF_ASSIGN_OR_RETURN(const std::string_view chunk, source());
  std::string first(chunk);
  source = [first, given = false,
            rest = std::move(source)]() mutable -> absl::StatusOr<std::string_view> {
    if (std::exchange(given, true)) return rest();
    return first;
  };
  return first;
}

}  // namespace

absl::StatusOr<InputFile> InputFile::Open(const std::string& path, const std::string& encoding) {
  std::FILE* stream = path == "-" ? stdin : std::fopen(path.c_str(), "rb");
  if (stream == nullptr) return CannotRead(path);
  InputFile file;
  file.name_ = path == "-" ? "standard input" : path;
  file.file_.reset(stream, [](std::FILE* open) { return open == stdin ? 0 : std::fclose(open); });
  struct stat status{};
  if (fstat(fileno(stream), &status) == 0 && S_ISREG(status.st_mode))
    file.file_bytes_ = status.st_size;
  file.source_ = ChunksOf(file.file_);

  PLBF_RETURN_IF_ERROR(
      WithContext("cannot read " + file.name_, file.DecompressAndDecode(encoding)));
  while (file.buffer_.size() < kReadBytes && !file.at_end_) PLBF_RETURN_IF_ERROR(file.Refill());
  if (encoding != kAnyBytes && file.Peek().starts_with(kByteOrderMark))
    file.Take(kByteOrderMark.size());
  return file;
}

absl::Status InputFile::DecompressAndDecode(const std::string& encoding) {
  PLBF_ASSIGN_OR_RETURN(std::string head, FirstChunkOf(source_));
  const auto* compression =
      std::find_if(kCompressions.begin(), kCompressions.end(),
                   [&](const Compression& known) { return head.starts_with(known.signature); });
  if (compression != kCompressions.end()) {
    if (compression->decompress == nullptr)
      return InvalidArgument("the file is compressed with {}; {}", compression->name,
                             compression->remedy);
    conversions_.emplace_back(compression->name);
    source_ = compression->decompress(std::move(source_));
    PLBF_ASSIGN_OR_RETURN(head, FirstChunkOf(source_));
  }
  if (encoding == kAnyBytes) return absl::OkStatus();

  const std::string_view detected = EncodingOf(head);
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
  const std::filesystem::path path = absl::AsciiStrToLower(name_);
  const bool compressed = path.extension() == ".gz" || path.extension() == ".zst";
  return (compressed ? path.stem() : path).extension();
}

std::optional<double> InputFile::progress() const {
  if (file_bytes_ == 0) return std::nullopt;
  return static_cast<double>(ftello(file_.get())) / static_cast<double>(file_bytes_);
}

absl::Status InputFile::Error(std::string_view message) const {
  return InvalidArgument("{}: {}", name_, message);
}

absl::Status InputFile::ErrorAt(uint64_t line, std::string_view message) const {
  return InvalidArgument("{}, line {}: {}", name_, line, message);
}

void InputFile::Count(std::string_view verb, std::string_view noun, uint64_t times) {
  if (times == 0) return;
  auto place = counters_.end();  // A new counter goes after the last counter with this verb.
  for (auto counter = counters_.begin(); counter != counters_.end(); ++counter) {
    if (counter->verb != verb) continue;
    if (counter->noun == noun) {
      counter->times += times;
      return;
    }
    place = counter + 1;
  }
  counters_.insert(place, {verb, noun, times});
}

std::string InputFile::Summary(std::string_view found) const {
  std::string summary = fmt::format("{}: {}", name_, found);
  if (!conversions_.empty()) summary += fmt::format(" ({})", fmt::join(conversions_, ", "));
  std::string_view verb;
  for (const Counter& counter : counters_) {
    summary +=
        std::exchange(verb, counter.verb) == counter.verb ? ", " : fmt::format("; {} ", verb);
    summary += FormatCount(counter.times, counter.noun);
  }
  return summary;
}

}  // namespace plbf
