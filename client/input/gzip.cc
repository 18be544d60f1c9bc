#include "client/input/gzip.h"

#define ZLIB_CONST
#include <algorithm>
#include <memory>
#include <string>
#include <string_view>
#include <utility>

#include <zlib.h>

#include "core/bytes/byte_reader.h"
#include "core/status/status.h"

namespace plbf {
namespace {

class GzipReader {
 public:
  explicit GzipReader(ByteSource source) : source_(std::move(source)) {
    constexpr int kGzipWrapper = 16;
    inflateInit2(&stream_, MAX_WBITS + kGzipWrapper);
  }
  GzipReader(const GzipReader&) = delete;
  GzipReader& operator=(const GzipReader&) = delete;
  ~GzipReader() { inflateEnd(&stream_); }

  absl::StatusOr<std::string_view> Next() {
    stream_.next_out = reinterpret_cast<Bytef*>(chunk_.data());
    stream_.avail_out = chunk_.size();
    while (stream_.avail_out > 0) {
      if (in_.empty()) {
        PLBF_ASSIGN_OR_RETURN(in_, source_());
      }
      if (between_members_) {
        if (in_.empty()) break;
        in_.remove_prefix(std::min(in_.find_first_not_of('\0'), in_.size()));
        if (in_.empty()) continue;
      }
      PLBF_RETURN_IF_ERROR(Inflate());
    }
    return std::string_view(chunk_.data(), chunk_.size() - stream_.avail_out);
  }

 private:
  absl::Status Inflate() {
    stream_.next_in = reinterpret_cast<const Bytef*>(in_.data());
    stream_.avail_in = in_.size();
    const int result = inflate(&stream_, Z_NO_FLUSH);
    in_.remove_prefix(in_.size() - stream_.avail_in);
    between_members_ = result == Z_STREAM_END;
    if (between_members_) inflateReset(&stream_);
    if (between_members_ || result == Z_OK) return absl::OkStatus();
    if (result == Z_BUF_ERROR)
      return InvalidArgument("the file is truncated, so keys are missing; fetch it again");
    return InvalidArgument("its gzip data is damaged ({}); fetch it again",
                           stream_.msg != nullptr ? stream_.msg : zError(result));
  }

  ByteSource source_;
  z_stream stream_{};
  std::string_view in_;
  bool between_members_ = false;
  std::string chunk_ = std::string(size_t{1} << 18, 0);
};

}  // namespace

ByteSource Gunzip(ByteSource compressed) {
  return [reader = std::make_shared<GzipReader>(std::move(compressed))] { return reader->Next(); };
}

}  // namespace plbf
