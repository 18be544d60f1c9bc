#include "client/input/decompress.h"

#define ZLIB_CONST
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include <zlib.h>
#include <zstd.h>

#include "core/bytes/byte_reader.h"
#include "core/status/status.h"

namespace plbf {
namespace {

class Gzip {
 public:
  Gzip() { inflateInit2(&stream_, MAX_WBITS + kGzipWrapper); }
  Gzip(const Gzip&) = delete;
  Gzip& operator=(const Gzip&) = delete;
  ~Gzip() { inflateEnd(&stream_); }

  // Advances `in` and `out` past the bytes used. Returns true if a gzip member has ended.
  absl::StatusOr<bool> Step(std::string_view& in, std::span<char>& out) {
    stream_.next_in = reinterpret_cast<const Bytef*>(in.data());
    stream_.avail_in = in.size();
    stream_.next_out = reinterpret_cast<Bytef*>(out.data());
    stream_.avail_out = out.size();
    const int result = inflate(&stream_, Z_NO_FLUSH);
    in.remove_prefix(in.size() - stream_.avail_in);
    out = out.last(stream_.avail_out);
    if (result == Z_STREAM_END) return inflateReset(&stream_) == Z_OK;
    if (result == Z_OK || result == Z_BUF_ERROR) return false;
    return InvalidArgument("its gzip data is damaged: {}",
                           stream_.msg != nullptr ? stream_.msg : zError(result));
  }

 private:
  static constexpr int kGzipWrapper = 16;

  z_stream stream_{};
};

class Zstd {
 public:
  // As Gzip::Step().
  absl::StatusOr<bool> Step(std::string_view& in, std::span<char>& out) {
    ZSTD_inBuffer from = {in.data(), in.size(), 0};
    ZSTD_outBuffer to = {out.data(), out.size(), 0};
    const size_t result = ZSTD_decompressStream(context_.get(), &to, &from);
    if (ZSTD_isError(result) != 0) {
      return InvalidArgument("its zstd data cannot be read: {}", ZSTD_getErrorName(result));
    }
    in.remove_prefix(from.pos);
    out = out.subspan(to.pos);
    return result == 0;
  }

 private:
  std::unique_ptr<ZSTD_DCtx, size_t (*)(ZSTD_DCtx*)> context_{ZSTD_createDCtx(), ZSTD_freeDCtx};
};

template <typename Codec>
class Decompressor {
 public:
  explicit Decompressor(ByteSource source) : source_(std::move(source)) {}

  absl::StatusOr<std::string_view> Next() {
    std::span<char> out(chunk_);
    while (!out.empty()) {
      if (in_.empty()) {
        PLBF_ASSIGN_OR_RETURN(in_, source_());
      }
      const bool drained = in_.empty();
      if (drained && at_frame_end_) break;
      const size_t room = out.size();
      PLBF_ASSIGN_OR_RETURN(at_frame_end_, codec_.Step(in_, out));
      if (drained && !at_frame_end_ && out.size() == room) {
        return InvalidArgument("the file is truncated, so keys are missing; fetch it again");
      }
    }
    return std::string_view(chunk_.data(), chunk_.size() - out.size());
  }

 private:
  ByteSource source_;
  Codec codec_;
  std::string_view in_;
  bool at_frame_end_ = false;
  std::string chunk_ = std::string(size_t{1} << 18, 0);
};

template <typename Codec>
ByteSource Decompress(ByteSource source) {
  return
      [state = std::make_shared<Decompressor<Codec>>(std::move(source))] { return state->Next(); };
}

}  // namespace

ByteSource Gunzip(ByteSource compressed) { return Decompress<Gzip>(std::move(compressed)); }
ByteSource Unzstd(ByteSource compressed) { return Decompress<Zstd>(std::move(compressed)); }

}  // namespace plbf
