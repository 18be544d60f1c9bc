#ifndef PLBF_CLIENT_INPUT_ENCODING_H_
#define PLBF_CLIENT_INPUT_ENCODING_H_

#include <string>
#include <string_view>

#include <absl/status/statusor.h>

#include "core/bytes/byte_reader.h"

namespace plbf {

// What a file's first bytes show: by a byte-order mark, or by the zeros of UTF-16. Empty if
// nothing.
std::string_view EncodingOf(std::string_view head);

// Gives `text` in UTF-8. `encoding` is a name that iconv knows.
absl::StatusOr<ByteSource> Decode(ByteSource text, const std::string& encoding);

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_ENCODING_H_
