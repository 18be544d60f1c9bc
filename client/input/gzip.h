#ifndef PLBF_CLIENT_INPUT_GZIP_H_
#define PLBF_CLIENT_INPUT_GZIP_H_

#include "core/bytes/byte_reader.h"

namespace plbf {

// Reads any number of gzip members, which zero bytes may pad. Fails if one is damaged or truncated.
//
// This uses zlib, because libarchive neither checks a member's CRC nor reports data after the last
// member. It would turn a damaged file into wrong keys.
ByteSource Gunzip(ByteSource compressed);

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_GZIP_H_
