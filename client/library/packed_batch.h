#ifndef PLBF_CLIENT_LIBRARY_PACKED_BATCH_H_
#define PLBF_CLIENT_LIBRARY_PACKED_BATCH_H_

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>

#include "core/keys/key_batch.h"
#include "core/keys/key_rules.h"
#include "core/status/status.h"
#include "plbf/query.h"
#include "plbf/v1/query_service.pb.h"

namespace plbf::internal {

// Far below any limit on a message, and large enough that a call's overhead is negligible.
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

// Sets `message` to the leading keys that fit in kBatchBytes, and returns the remaining keys.
KeyBatch PackFront(KeyBatch batch, v1::KeyBatch& message);

// Calls `send(request, part)` for each part of the batch. An empty batch is sent as one part, so
// that a wrong filter name is still reported.
template <typename Request, typename Send>
absl::Status SendInParts(const std::string& filter, KeyBatch batch, const Send& send) {
  // Checked here, so that the index in an error message refers to the caller's batch, not to a
  // part.
  PLBF_RETURN_IF_ERROR(ValidateBatch(batch));
  PLBF_RETURN_IF_ERROR(ValidateModelId(batch.model_id));
  Request request;
  request.set_filter(filter);
  request.set_model_id(std::string(batch.model_id));
  for (size_t part = 0; part == 0 || !batch.keys.empty(); ++part) {
    batch = PackFront(batch, *request.mutable_batch());
    PLBF_RETURN_IF_ERROR(send(request, part));
  }
  return absl::OkStatus();
}

// Fails unless the response answers `count` packed keys.
absl::Status AppendAnswers(const v1::QueryResponse& response, size_t count, Answers& answers);

}  // namespace plbf::internal

#endif  // PLBF_CLIENT_LIBRARY_PACKED_BATCH_H_
