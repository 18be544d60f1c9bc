#include "client/library/packed_batch.h"

#include <algorithm>
#include <span>
#include <string>

namespace plbf::internal {

KeyBatch PackFront(KeyBatch batch, v1::KeyBatch& message) {
  const size_t fixed_bytes = sizeof(uint32_t) + (batch.scores.empty() ? 0 : sizeof(double));
  size_t count = 0;
  size_t key_bytes = 0;
  while (count < batch.keys.size() && key_bytes + count * fixed_bytes < kBatchBytes) {
    key_bytes += batch.keys[count++].size();
  }

  v1::PackedKeys& packed = *message.mutable_packed();
  packed.mutable_data()->resize(key_bytes);
  packed.mutable_lengths()->Resize(static_cast<int>(count), 0);
  char* next = packed.mutable_data()->data();
  uint32_t* length = packed.mutable_lengths()->mutable_data();
  for (const std::string_view key : batch.keys.first(count)) {
    next = std::copy(key.begin(), key.end(), next);
    *length++ = key.size();
  }
  const std::span scores = batch.scores.first(std::min(count, batch.scores.size()));
  message.mutable_scores()->Assign(scores.begin(), scores.end());
  return {batch.keys.subspan(count), batch.scores.subspan(scores.size()), batch.model_id};
}

absl::Status AppendAnswers(const v1::QueryResponse& response, size_t count,
                           std::vector<bool>& maybe) {
  const std::string& bitmap = response.maybe_bitmap();
  if (bitmap.size() != (count + 7) / 8) {
    return absl::InternalError("the server did not answer every key");
  }
  for (size_t i = 0; i < count; ++i) maybe.push_back((bitmap[i / 8] >> (i % 8) & 1) != 0);
  return absl::OkStatus();
}

}  // namespace plbf::internal
