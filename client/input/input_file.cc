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

struct Packing {
  std::string_view signature;
  std::string_view name;
  ByteSource (*unpack)(ByteSource) = nullptr;
  std::string_view mend;  // Shown to the user if there is no `decompress`.
};

constexpr std::array kPackings = {
    Packing{"\x1f\x8b", "gzip", Gunzip},
    Packing{"\x28\xb5\x2f\xfd", "zstd", Unzstd},
    Packing{"\x50\x2a\x4d\x18", "zstd", Unzstd},  // A skippable frame, which pzstd writes first.
    Packing{"PK\x03\x04", "zip", nullptr, "pipe it through `funzip`, or save a workbook as CSV"},
    Packing{"\xfd"
            "7zXZ\0"sv,
            "xz", nullptr, "pipe it through `xz -dc`"},
    Packing{"BZh91AY&SY", "bzip2", nullptr, "pipe it through `bzip2 -dc`"},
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

  PLBF_RETURN_IF_ERROR(WithContext("cannot read " + file.name_, file.Unpack(encoding)));
  while (file.buffer_.size() < kReadBytes && !file.at_end_) PLBF_RETURN_IF_ERROR(file.Refill());
  if (encoding != kAnyBytes && file.Peek().starts_with(kByteOrderMark))
    file.Take(kByteOrderMark.size());
  return file;
}

absl::Status InputFile::Unpack(const std::string& encoding) {
  PLBF_ASSIGN_OR_RETURN(std::string head, FirstChunkOf(source_));
  const auto* packing = std::find_if(kPackings.begin(), kPackings.end(), [&](const Packing& known) {
    return head.starts_with(known.signature);
  });
  if (packing != kPackings.end()) {
    if (packing->unpack == nullptr)
      return InvalidArgument("it is in {}; {}", packing->name, packing->mend);
    packing_.emplace_back(packing->name);
    source_ = packing->unpack(std::move(source_));
    PLBF_ASSIGN_OR_RETURN(head, FirstChunkOf(source_));
  }
  if (encoding == kAnyBytes) return absl::OkStatus();

  const std::string_view shown = EncodingOf(head);
  const std::string chosen = shown.empty() ? encoding : std::string(shown);
  if (chosen.empty() || chosen == "UTF-8") return absl::OkStatus();
  packing_.push_back(chosen);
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
  const bool packed = path.extension() == ".gz" || path.extension() == ".zst";
  return (packed ? path.stem() : path).extension();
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
  auto place = tallies_.end();  // A new counter goes after the last counter with this verb.
  for (auto tally = tallies_.begin(); tally != tallies_.end(); ++tally) {
    if (tally->verb != verb) continue;
    if (tally->noun == noun) {
      tally->times += times;
      return;
    }
    place = tally + 1;
  }
  tallies_.insert(place, {verb, noun, times});
}

std::string InputFile::Summary(std::string_view found) const {
  std::string summary = fmt::format("{}: {}", name_, found);
  if (!packing_.empty()) summary += fmt::format(" ({})", fmt::join(packing_, ", "));
  std::string_view verb;
  for (const Tally& tally : tallies_) {
    summary += std::exchange(verb, tally.verb) == tally.verb ? ", " : fmt::format("; {} ", verb);
    summary += Counted(tally.times, tally.noun);
  }
  return summary;
}

}  // namespace plbf
