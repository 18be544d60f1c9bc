#include "client/input/encoding.h"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <utility>

#include <iconv.h>

#include "client/input/fields.h"
#include "core/bytes/byte_reader.h"
#include "core/status/status.h"

namespace plbf {
namespace {

using namespace std::string_view_literals;

// A byte-order mark must be listed before any shorter mark that is its prefix.
constexpr std::array kMarks = {
    std::pair("\xff\xfe\0\0"sv, "UTF-32LE"sv), std::pair("\0\0\xfe\xff"sv, "UTF-32BE"sv),
    std::pair("\xff\xfe"sv, "UTF-16LE"sv), std::pair("\xfe\xff"sv, "UTF-16BE"sv),
    std::pair("\xef\xbb\xbf"sv, "UTF-8"sv)};

class Decoder {
 public:
  Decoder(ByteSource source, std::string encoding, iconv_t converter)
      : source_(std::move(source)),
        encoding_(std::move(encoding)),
        converter_(converter, iconv_close) {}

  absl::StatusOr<std::string_view> Next() {
    for (out_.clear(); out_.empty();) {
      PLBF_ASSIGN_OR_RETURN(const std::string_view chunk, source_());
      if (chunk.empty() && !in_.empty()) return InvalidArgument("the file ends inside a character");
      in_ += chunk;
      PLBF_RETURN_IF_ERROR(Convert(/*flush=*/chunk.empty()));
      if (chunk.empty()) break;
    }
    return out_;
  }

 private:
  // Converts `in_` to `out_`. Only an incomplete last character stays in `in_`.
  absl::Status Convert(bool flush) {
    constexpr size_t kMaxGrowth = 12;
    out_.resize(kMaxGrowth * (in_.size() + 1));
    char* from = in_.data();
    char* to = out_.data();
    size_t left = in_.size();
    size_t room = out_.size();
    const bool failed =
        iconv(converter_.get(), flush ? nullptr : &from, &left, &to, &room) == SIZE_MAX &&
        errno != EINVAL;
    in_.erase(0, in_.size() - left);
    out_.resize(out_.size() - room);
    line_ += std::count(out_.begin(), out_.end(), '\n');
    if (!failed) return absl::OkStatus();
    return InvalidArgument("line {} is not in {}; name the right encoding with --encoding", line_,
                           encoding_);
  }

  ByteSource source_;
  std::string encoding_;
  std::unique_ptr<void, int (*)(iconv_t)> converter_;
  std::string in_;
  std::string out_;
  uint64_t line_ = 1;
};

}  // namespace

std::string_view EncodingOf(std::string_view head) {
  for (const auto& [mark, name] : kMarks) {
    if (head.starts_with(mark)) return name;
  }
  std::array<size_t, 2> zeros{};
  for (size_t i = 0; i < head.size(); ++i) zeros[i % 2] += head[i] == 0 ? 1 : 0;
  const auto lopsided = [&](size_t side) {
    return zeros[side] > head.size() / 4 && zeros[1 - side] <= zeros[side] / 2;
  };
  if (lopsided(1)) return "UTF-16LE";
  return lopsided(0) ? "UTF-16BE" : "";
}

absl::StatusOr<ByteSource> Decode(ByteSource text, const std::string& encoding) {
  // A suffix such as //IGNORE would silently drop characters.
  const bool plain = encoding.find('/') == std::string::npos;
  iconv_t converter = plain ? iconv_open("UTF-8", encoding.c_str()) : nullptr;
  if (!plain || reinterpret_cast<intptr_t>(converter) == -1) {
    return InvalidArgument("--encoding {} is not known; `iconv --list` has the names",
                           Quoted(encoding));
  }
  return [decoder = std::make_shared<Decoder>(std::move(text), encoding, converter)] {
    return decoder->Next();
  };
}

}  // namespace plbf
