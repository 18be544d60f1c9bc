#ifndef PLBF_CLIENT_LIBRARY_PACKED_BATCH_H_
#define PLBF_CLIENT_LIBRARY_PACKED_BATCH_H_

#include <cstddef>
#include <string_view>

#include "plbf/v1/keys.pb.h"

namespace plbf::internal {

// Far below any limit on a message, and large enough that a call's overhead does not show.
inline constexpr size_t kBatchBytes = size_t{1} << 20;

inline void AppendPacked(std::string_view key, v1::KeyBatch& batch) {
  v1::PackedKeys& packed = *batch.mutable_packed();
  packed.mutable_data()->append(key);
  packed.add_lengths(key.size());
}

// Batches are cut by bytes, since keys differ so much in length.
inline bool IsFull(const v1::KeyBatch& batch) {
  return batch.packed().data().size() + sizeof(uint32_t) * batch.packed().lengths_size() +
             sizeof(double) * batch.scores_size() >=
         kBatchBytes;
}

}  // namespace plbf::internal

#endif  // PLBF_CLIENT_LIBRARY_PACKED_BATCH_H_
