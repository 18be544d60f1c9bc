#ifndef PLBF_CLIENT_INPUT_ENCODING_H_
#define PLBF_CLIENT_INPUT_ENCODING_H_

#include <string>
#include <string_view>

#include <absl/status/statusor.h>

#include "core/bytes/byte_reader.h"

namespace plbf {

// Detects the encoding from a file's first bytes, by a byte-order mark or by the zero bytes of
// UTF-16. Returns an empty string if neither is present.
std::string_view EncodingOf(std::string_view head);

// Converts `text` to UTF-8. `encoding` is a name that iconv knows.
absl::StatusOr<ByteSource> Decode(ByteSource text, const std::string& encoding);

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_ENCODING_H_
