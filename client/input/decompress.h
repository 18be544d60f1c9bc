#ifndef PLBF_CLIENT_INPUT_DECOMPRESS_H_
#define PLBF_CLIENT_INPUT_DECOMPRESS_H_

#include "core/bytes/byte_reader.h"

namespace plbf {

// Both read any number of concatenated members or frames, and fail if the last is truncated.
ByteSource Gunzip(ByteSource compressed);
ByteSource Unzstd(ByteSource compressed);

}  // namespace plbf

#endif  // PLBF_CLIENT_INPUT_DECOMPRESS_H_
