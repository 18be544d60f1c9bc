// Removes the layers of compression and archiving from a file. Each is known by its first bytes.

#ifndef PLBF_CLIENT_INPUT_UNPACK_H_
#define PLBF_CLIENT_INPUT_UNPACK_H_

#include <string>
#include <vector>

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "core/bytes/byte_reader.h"

namespace plbf {

// Which file of an archive to read.
struct MemberChoice {
  std::string path;  // If empty, the archive must hold only one file.
  std::string flag;  // The flag that sets `path`, for messages. Empty if there is none.
};

struct Unpacked {
  ByteSource bytes;
  std::string head;                 // The first bytes, which `bytes` still returns.
  std::vector<std::string> layers;  // Such as "gzip" and "tar", from the outermost.
  std::string member;               // The path of the file, if it is in an archive.
};

// If `source` is an entire regular file, pass its descriptor, and otherwise -1. With a descriptor,
// an archive with several files fails at once. Without one, `bytes` fails at the end of the first
// file.
absl::StatusOr<Unpacked> Unpack(ByteSource source, int descriptor, const MemberChoice& member);

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_UNPACK_H_
